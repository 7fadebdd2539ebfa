"""What the workflow itself costs: a job with almost no work, and a run with nothing to do.

    python -m benchmarks.workflow [--subjects N] [--beside CHECKOUT]

Each subject has four runs of noise in 27 voxels, and one job. A job's cost is the first run's time
over the number of subjects, so it includes Snakemake's part. The other figure is a median of five.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nibabel as nib
import numpy as np

_CONFIG = """
datasets:
  noise: {runs: runs.tsv, space: MNI152}
analyses:
  tiny:
    method: searchlight
    dataset: noise
    control_glm: false
    confounds: []
    train: {task: look, positive: {trial_type: a}, negative: {trial_type: b}}
"""


def write_project(folder: Path, n_subjects: int) -> None:
    rng, rows = np.random.default_rng(0), ["subject\ttask\trun\tbold\tevents\ttr"]
    blocks = "".join(f"{8 + 20 * n}\t12\t{kind}\n" for n, kind in enumerate("abba"))
    for subject, run in np.ndindex(n_subjects, 4):
        stem, data = f"s{subject}r{run}", rng.integers(900, 999, (3, 3, 3, 48), dtype=np.int16)
        nib.save(nib.Nifti1Image(data, np.diag([3.0, 3, 3, 1])), folder / f"{stem}.nii.gz")
        (folder / f"{stem}.tsv").write_text(f"onset\tduration\ttrial_type\n{blocks}")
        rows.append(f"{subject:03}\tlook\t{run + 1}\t{stem}.nii.gz\t{stem}.tsv\t2")
    (folder / "runs.tsv").write_text("\n".join(rows) + "\n")
    (folder / "lab.yaml").write_text(_CONFIG)


def time_run(checkout: Path, folder: Path, expected: str = "") -> float:
    command = [sys.executable, "-m", "snakemake", f"--snakefile={checkout / 'Snakefile'}"]
    start = time.perf_counter()
    done = subprocess.run(
        [*command, "--cores=1", "--configfile=lab.yaml"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(checkout / "src")},
        capture_output=True,
        text=True,
    )
    if done.returncode or expected not in done.stdout + done.stderr:
        sys.exit(done.stderr[-3000:])
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", type=int, default=200)
    parser.add_argument("--beside", type=Path, help="a checkout of another version")
    arguments = parser.parse_args()
    print("checkout\tjob_s\tnothing_to_do_s", flush=True)
    for checkout in filter(None, (Path(__file__).parents[1], arguments.beside)):
        with tempfile.TemporaryDirectory() as name:
            where = checkout.absolute(), Path(name)
            write_project(Path(name), arguments.subjects)
            job_s = time_run(*where) / arguments.subjects
            idle_s = statistics.median(time_run(*where, "Nothing to be done") for _ in range(5))
        print(f"{checkout}\t{job_s:.2f}\t{idle_s:.2f}", flush=True)


if __name__ == "__main__":
    main()
