"""One whole analysis of each method at its paper's size, from the files to the page.

    python -m benchmarks.paper_size [METHOD...] [--cores N]

The data are simulated first, untimed. To spare that time, later subjects are links to the files of
the first few. Settings are the demo's. Memory is the peak of the largest step.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from mnemoflow.provenance.records import read_record, record_files
from mnemoflow.threads import limit_threads
from mnemoflow.workflow.registry import simulation_class, simulator_module

_ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Study:
    subjects: int
    simulated: int
    design: dict[str, Any]
    changes: dict[str, Any] = field(default_factory=dict)


STUDIES = {
    "cmr": Study(20, 20, {"runs": 1, "lists_per_run": 6, "voxel_mm": 3}),
    "searchlight": Study(
        24,
        3,
        {"voxel_mm": 3.35, "train_runs": 5, "test_runs": 3, "study_s": 66, "rest_s": 30},
    ),
    "eica": Study(12, 3, {"voxel_mm": 2}, {"covariates": [], "max_order": 70, "order": 35}),
    # The paper's trials and video, but the demo's features and 600 voxels.
    "encoding": Study(25, 5, {"images": 90, "sets": 3, "video_s": 1480}),
    "reinstatement": Study(
        72, 3, {"sessions": 2, "lists": 12, "channels_per_lobe": 19, "sampling_hz": 256}
    ),
}


def write_project(method: str, folder: Path) -> None:
    study, root = STUDIES[method], folder / "data"
    design = simulation_class(method)(subjects=study.simulated, **study.design)
    simulator_module(method).write(root, design, 0)
    files = [path for path in root.rglob("*") if path.is_file()]
    for number in range(study.simulated, study.subjects):
        old, new = f"sub-{number % study.simulated + 1:02d}", f"sub-{number + 1:02d}"
        for path in (path for path in files if old in path.relative_to(root).parts):
            link = root / str(path.relative_to(root)).replace(old, new)
            link.parent.mkdir(parents=True, exist_ok=True)
            link.hardlink_to(path)
    source = design.source(root)
    dataset = {key: str(own) for key in ("bids", "fmriprep") if (own := getattr(source, key))}
    demo = yaml.safe_load((_ROOT / "config/config.yaml").read_text(encoding="utf-8"))
    analysis = demo["analyses"][f"{method}_demo"] | study.changes | {"dataset": "data"}
    config = json.dumps({"datasets": {"data": dataset}, "analyses": {method: analysis}})
    (folder / "study.yaml").write_text(config.replace("dataset:", f"{root}/"), encoding="utf-8")


def measure(method: str, cores: int) -> tuple[float, int, float, float]:
    """The run's seconds, its steps, their summed seconds and the largest one's peak in MB."""
    with tempfile.TemporaryDirectory() as name:
        write_project(method, Path(name))
        command = [sys.executable, "-m", "snakemake", f"--snakefile={_ROOT / 'Snakefile'}"]
        command += [f"--cores={cores}", "--configfile=study.yaml"]
        start = time.perf_counter()
        done = subprocess.run(command, cwd=name, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if done.returncode:
            sys.exit(done.stdout[-2000:] + done.stderr[-3000:])
        steps = [read_record(path) for path in record_files(Path(name, "results"))]
    peak_mb = max(step["peak_memory_mb"] for step in steps)
    return seconds, len(steps), sum(step["seconds"] for step in steps), peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(STUDIES))
    parser.add_argument("--cores", type=int, default=2)
    arguments = parser.parse_args()
    if unknown := set(arguments.methods).difference(STUDIES):
        parser.error(f"no method is named {unknown.pop()!r}")
    limit_threads(1)
    print("method\tseconds\tsteps\tseconds_in_steps\tpeak_mb", flush=True)
    for method in arguments.methods or STUDIES:
        figures = (f"{figure:.0f}" for figure in measure(method, arguments.cores))
        print(method, *figures, sep="\t", flush=True)


if __name__ == "__main__":
    main()
