"""Read a 60 MB table into typed columns, against `pandas.read_csv` told each column's type.

Both sides end with every number as float64 and every label as a string. Each runs in a fresh
process. Its memory is how far the peak rises above what the imports took.
"""

import multiprocessing
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Result, best_of
from mnemoflow.io.tables import read_table
from mnemoflow.provenance.environment import peak_memory_mb

SIZE_BYTES = 60_000_000
ROWS_AT_ONCE = 10_000

Types = dict[str, type]
Reader = Callable[[Path, Types], dict[str, np.ndarray]]


def wide_rows(rng: np.random.Generator, first: int) -> pd.DataFrame:
    """Events as an experiment logs them: most numbers distinct, some missing, and labels."""
    count = ROWS_AT_ONCE
    answered = rng.random(count) > 0.1
    return pd.DataFrame(
        {
            "onset": ((first + np.arange(count) + rng.random(count)) * 0.4).round(3),
            "duration": rng.uniform(0.2, 4, count).round(4),
            "trial_type": rng.choice(["face", "house", "scrambled", "fixation"], count),
            "response_time": np.where(answered, rng.lognormal(0, 0.4, count), np.nan).round(6),
            "sample": (first + np.arange(count)) * 400 + rng.integers(400, size=count),
            "stim_file": [f"images/item_{n:04}.png" for n in rng.integers(2000, size=count)],
            "gaze_x": rng.normal(0, 200, count).round(2),
            "gaze_y": rng.normal(0, 200, count).round(2),
            "pupil": rng.normal(4, 0.5, count),
            "correct": rng.integers(2, size=count),
        }
    )


def narrow_rows(rng: np.random.Generator, first: int) -> pd.DataFrame:
    """Many rows of about eleven bytes."""
    return pd.DataFrame(
        {
            "onset": (first + np.arange(ROWS_AT_ONCE)) // 10_000,
            "duration": rng.integers(3, size=ROWS_AT_ONCE),
            "trial_type": rng.choice(["gaze", "blink"], ROWS_AT_ONCE),
        }
    )


def write(path: Path, make_rows: Callable[[np.random.Generator, int], pd.DataFrame]) -> Types:
    rng, count = np.random.default_rng(0), 0
    with path.open("w") as stream:
        while stream.tell() < SIZE_BYTES:
            rows = make_rows(rng, count)
            rows.to_csv(stream, sep="\t", index=False, header=not count, na_rep="n/a")
            count += len(rows)
    return {name: float if pd.api.types.is_numeric_dtype(rows[name]) else object for name in rows}


def ours(path: Path, types: Types) -> dict[str, np.ndarray]:
    table = read_table(path, ["onset"])
    return {n: table.numbers(n) if kind is float else table.text(n) for n, kind in types.items()}


def peer(path: Path, types: Types) -> dict[str, np.ndarray]:
    missing = {name: ["n/a"] for name, kind in types.items() if kind is float}
    with pd.option_context("mode.max_threads", 1):  # Every benchmark runs on one core.
        frame = pd.read_csv(path, sep="\t", dtype=types, keep_default_na=False, na_values=missing)
    return {name: frame[name].to_numpy() for name in types}


def _measure(read: Reader, path: Path, types: Types) -> tuple[float, float]:
    before_mb = peak_memory_mb()
    read(path, types)
    added_mb = peak_memory_mb() - before_mb
    return best_of(lambda: len(read(path, types)))[0], added_mb


def _in_fresh_process(read: Reader, path: Path, types: Types) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, read, path, types).result()


def _difference(path: Path, types: Types) -> float:
    """The largest difference in a number, or infinity if a label or a missing value differs."""
    found, expected = ours(path, types), peer(path, types)
    largest = 0.0
    for name, kind in types.items():
        a, b = found[name], expected[name]
        if not (np.array_equal(np.isnan(a), np.isnan(b)) if kind is float else (a == b).all()):
            return np.inf
        if kind is float:
            largest = max(largest, float(np.nanmax(np.abs(a - b))))
    return largest


def run() -> Result:
    """The times of the table on which we do worse. Standard error has both, and the memory."""
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for shape, make_rows in (("wide", wide_rows), ("narrow", narrow_rows)):
            path = Path(folder) / f"{shape}.tsv"
            types = write(path, make_rows)
            ours_s, ours_mb = _in_fresh_process(ours, path, types)
            peer_s, peer_mb = _in_fresh_process(peer, path, types)
            print(
                f"table_read, {shape}: {ours_s:.3g} s against {peer_s:.3g} s "
                f"({ours_s / peer_s:.2f} times), {ours_mb:.0f} MB against {peer_mb:.0f} MB "
                f"({ours_mb / peer_mb:.2f} times)",
                file=sys.stderr,
            )
            results.append(Result(ours_s, peer_s, _difference(path, types)))
    worse = max(results, key=lambda result: result.ours_s / result.peer_s)
    return Result(worse.ours_s, worse.peer_s, max(result.max_difference for result in results))
