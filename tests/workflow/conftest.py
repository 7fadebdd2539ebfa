"""A small finished project whose data the workflow knows only as a user's files."""

import shutil

import pytest
import yaml

from mnemoflow.io.source import SIMULATED_MARKER
from mnemoflow.simulate.eica.settings import Simulation
from mnemoflow.simulate.eica.write import write
from tests.running import shared_folder, snakemake
from tests.workflow.sheet_lab import LAB, write_project

MARKUP = "<img src=x onerror=alert(1)>$a$"


def lab_config(folder):
    source = Simulation(subjects=4, voxel_mm=16, blocks=2).source(folder / "my data")
    return {
        "datasets": {
            "scans": {
                "bids": str(source.bids.relative_to(folder)),
                "fmriprep": str(source.fmriprep.relative_to(folder)),
            }
        },
        "analyses": {
            "networks": {
                "method": "eica",
                "dataset": "scans",
                "factors": {"age": {MARKUP: {"recency": "recent"}, "=1+1": {"recency": "remote"}}},
                "exclude_subjects": ["04"],
                "order": 3,
                "jobs": 1,
            }
        },
    }


@pytest.fixture(scope="session")
def finished_lab(tmp_path_factory):
    """The project, after one clean run on one core. Tests must not change it."""
    with shared_folder(tmp_path_factory, "lab") as shared:
        folder = shared / "lab"
        if not (folder / "results/index.html").exists():
            shutil.rmtree(folder, ignore_errors=True)
            (folder / "my data").mkdir(parents=True)
            (folder / "my data" / SIMULATED_MARKER).write_text("Simulated for tests.")
            write(folder / "my data", Simulation(subjects=4, voxel_mm=16, blocks=2), seed=1)
            (folder / "lab.yaml").write_text(yaml.safe_dump(lab_config(folder)))
            snakemake(folder, *LAB)
    return folder


@pytest.fixture
def lab(finished_lab, tmp_path):
    """A copy of the finished project, history included."""
    return shutil.copytree(finished_lab, tmp_path / "lab")


@pytest.fixture
def new_lab(lab):
    """A copy with the data and config alone."""
    shutil.rmtree(lab / "results")
    shutil.rmtree(lab / ".snakemake")
    return lab


@pytest.fixture(scope="session")
def finished_sheet_lab(tmp_path_factory):
    """The project of `sheet_lab.py`, after one clean run. Tests must not change it."""
    with shared_folder(tmp_path_factory, "sheet_lab") as shared:
        if not (shared / "lab/results/index.html").exists():
            shutil.rmtree(shared / "lab", ignore_errors=True)
            write_project(shared / "lab")
            snakemake(shared / "lab", *LAB)
    return shared / "lab"


@pytest.fixture
def sheet_lab(finished_sheet_lab, tmp_path):
    return shutil.copytree(finished_sheet_lab, tmp_path / "lab")
