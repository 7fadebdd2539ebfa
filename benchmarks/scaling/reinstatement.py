"""Band power of one recording read from disk, and the analysis of a whole study's power."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mnemoflow import notes
from mnemoflow.io.source import Source
from mnemoflow.reinstatement.analysis import compare_recalls, judge_reinstatement, measure_power
from mnemoflow.reinstatement.behavior import Sequences
from mnemoflow.reinstatement.data.inputs import plan
from mnemoflow.reinstatement.data.reading import open_recording
from mnemoflow.reinstatement.profiles import Profiles
from mnemoflow.reinstatement.settings import ReinstatementSettings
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


def _power(n_channels: int, duration_s: int, method: str = "hilbert") -> Callable[[], object]:
    folder = tempfile.TemporaryDirectory()
    root = Path(folder.name)
    design = {"lists": duration_s // 150, "lobes": ["temporal"], "channels_per_lobe": 1}
    write(root, Simulation(subjects=1, sampling_hz=_RATE_HZ, **design), seed=0)
    names = [f"E{number}" for number in range(n_channels)]
    _write_noise(next(root.rglob("*.edf")), names, duration_s)
    next(root.rglob("*_channels.tsv")).write_text("name\ttype\n" + "\tSEEG\n".join([*names, ""]))
    settings = ReinstatementSettings(rereference="average", power_method=method)
    (unit,) = plan(Source(bids=root), settings)

    def work() -> object:
        with folder, notes.recording(quiet=True):
            return measure_power(open_recording(unit, settings).voltage, settings)

    return work


def _features(n_subjects: int, n_channels: int) -> Callable[[], object]:
    """One simulated subject stands for all, which leaves the work the same."""
    settings, rng = ReinstatementSettings(log_power=True), np.random.default_rng(0)
    simulation = Simulation(subjects=1, channels_per_lobe=n_channels // 4)
    (session,) = simulate_sessions(simulation, settings, rng)
    sessions = [replace(session, subject=str(number)) for number in range(n_subjects)]
    return partial(compare_recalls, sessions, settings)


def _tests(n_subjects: int) -> Callable[[], object]:
    """Profiles of noise in a simulated subject's shapes, and that subject's recalls for all."""
    settings, rng = ReinstatementSettings(log_power=True), np.random.default_rng(0)
    (session,) = simulate_sessions(Simulation(subjects=1), settings, rng)
    one, subjects = compare_recalls([session], settings).profiles, np.arange(n_subjects).astype(str)
    varied = {
        name: rng.normal(0.5, 0.1, (n_subjects, *getattr(one, name).shape[1:]))
        for name in ("observed", "tested", "band_weights", "drift", "share_kept")
    }
    profiles = Profiles(
        subjects, one.regions, np.full((n_subjects, len(one.regions)), 50), **varied
    )
    sequences = Sequences.of_trials((subject, session.power.trials) for subject in subjects)
    return partial(judge_reinstatement, profiles, sequences, settings, 0)


CASES = {
    "power, 13 channels, 1 h at 1 kHz": partial(_power, 13, 3600),
    "power, 128 channels, 1 h at 1 kHz (target: under 2 GB)": partial(_power, 128, 3600),
    "Morlet power, 128 channels, 1 h at 1 kHz (target: under 2 GB)": partial(
        _power, 128, 3600, "morlet"
    ),
    "features, 7 recordings of 80 channels": partial(_features, 7, 80),
    "features, 7 recordings of 800 channels": partial(_features, 7, 800),
    "features, 69 recordings of 80 channels": partial(_features, 69, 80),
    "group tests, 69 subjects, 111 windows": partial(_tests, 69),
    "group tests, 690 subjects, 111 windows": partial(_tests, 690),
}
