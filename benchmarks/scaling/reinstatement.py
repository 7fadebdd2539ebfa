"""Band power of one recording read from disk, and the analysis of a whole study's power."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from mnemoflow.io.source import Source
from mnemoflow.reinstatement.inputs import plan
from mnemoflow.reinstatement.recording import measure
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.slopes import judge
from mnemoflow.reinstatement.subjects import fit_subjects
from mnemoflow.simulate.reinstatement.sessions import simulate_sessions
from mnemoflow.simulate.reinstatement.settings import Simulation
from mnemoflow.simulate.reinstatement.signal import write_edf
from mnemoflow.simulate.reinstatement.write import write

_RATE_HZ = 1000
_EDF_RECORD_COUNT = slice(236, 244)


def _write_noise(path: Path, names: list[str], duration_s: int) -> None:
    """Write EDF a second at a time, so that the peak memory measured is the analysis's."""
    rng = np.random.default_rng(0)
    write_edf(path, 1e-4 * rng.standard_normal((len(names), _RATE_HZ)), names, _RATE_HZ)
    header = bytearray(path.read_bytes()[: 256 * (1 + len(names))])
    header[_EDF_RECORD_COUNT] = f"{duration_s:<8}".encode()
    with path.open("wb") as stream:
        stream.write(header)
        for _ in range(duration_s):
            stream.write(rng.bytes(2 * _RATE_HZ * len(names)))


def _power(n_channels: int, duration_s: int) -> Callable[[], object]:
    folder = tempfile.TemporaryDirectory()
    root = Path(folder.name)
    design = {"lists": duration_s // 150, "lobes": ["temporal"], "channels_per_lobe": 1}
    write(root, Simulation(subjects=1, sampling_hz=_RATE_HZ, **design), seed=0)
    names = [f"E{number}" for number in range(n_channels)]
    _write_noise(next(root.rglob("*.edf")), names, duration_s)
    next(root.rglob("*_channels.tsv")).write_text("name\ttype\n" + "\tSEEG\n".join([*names, ""]))
    settings = ReinstatementSettings(rereference="average")
    (unit,) = plan(Source(bids=root), settings)

    def work() -> object:
        with folder:
            return measure(unit, settings)["study"]

    return work


def _study(n_subjects: int) -> Callable[[], object]:
    """Subjects cycle through a few simulated ones, which leaves the work the same."""
    settings, rng = ReinstatementSettings(log_power=True), np.random.default_rng(0)
    simulated = list(simulate_sessions(Simulation(subjects=4, channels_per_lobe=20), settings, rng))

    def work() -> object:
        sessions = (simulated[index % len(simulated)] for index in range(n_subjects))
        profiles, _ = fit_subjects(sessions, settings)
        return judge(profiles.tested, True, settings.min_subjects, settings.sign_flips, rng)

    return work


CASES = {
    "power, 13 channels, 1 h at 1 kHz": partial(_power, 13, 3600),
    "power, 128 channels, 1 h at 1 kHz (target: under 2 GB)": partial(_power, 128, 3600),
    "features and tests, 69 subjects of 80 channels, 111 windows": partial(_study, 69),
    "features and tests, 690 subjects of 80 channels, 111 windows": partial(_study, 690),
}
