"""Band power of one recording read from disk, and the analysis of a whole study's power."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mnemoflow import notes
from mnemoflow.io.source import Source
from mnemoflow.reinstatement.data.inputs import plan
from mnemoflow.reinstatement.data.reading import measure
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
        with folder, notes.recording(quiet=True):
            return measure(unit, settings)["study"]

    return work


def _features(n_subjects: int, n_channels: int) -> Callable[[], object]:
    """One simulated subject stands for all, which leaves the work the same."""
    settings, rng = ReinstatementSettings(log_power=True), np.random.default_rng(0)
    simulation = Simulation(subjects=1, channels_per_lobe=n_channels // 4)
    (session,) = simulate_sessions(simulation, settings, rng)
    sessions = [replace(session, subject=str(number)) for number in range(n_subjects)]
    return partial(fit_subjects, sessions, settings)


def _tests(n_subjects: int) -> Callable[[], object]:
    settings, rng = ReinstatementSettings(), np.random.default_rng(0)
    shape = len(settings.region_names), 2 * settings.max_lag + 1, len(settings.recall_windows_s)
    profiles = rng.standard_normal((n_subjects, *shape))
    return partial(judge, profiles, True, settings.min_subjects, settings.sign_flips, rng)


CASES = {
    "power, 13 channels, 1 h at 1 kHz": partial(_power, 13, 3600),
    "power, 128 channels, 1 h at 1 kHz (target: under 2 GB)": partial(_power, 128, 3600),
    "features, 7 recordings of 80 channels": partial(_features, 7, 80),
    "features, 7 recordings of 800 channels": partial(_features, 7, 800),
    "features, 69 recordings of 80 channels": partial(_features, 69, 80),
    "group tests, 69 subjects, 111 windows": partial(_tests, 69),
    "group tests, 690 subjects, 111 windows": partial(_tests, 690),
}
