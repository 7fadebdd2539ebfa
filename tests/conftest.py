"""Fixtures that run the workflow, and the switch for the extended tests."""

import os
from pathlib import Path

import pytest
import yaml

from mnemoflow.threads import limit_threads
from tests.running import ROOT, Run, run_once, snakemake

# Snakemake's SLURM plugin queries the machine's cluster at every start. Tests must not.
os.environ["SLURM_CONF"] = os.devnull
limit_threads(1)  # The workers run side by side.


def pytest_addoption(parser):
    parser.addoption(
        "--extended",
        action="store_true",
        help="also run tests that need system packages, a download or many minutes",
    )


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--extended"):
        for item in items:
            if item.get_closest_marker("extended"):
                item.add_marker(pytest.mark.skip(reason="runs with --extended"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values."""
    if not (folder := os.environ.get("MNEMOFLOW_TEST_DATA")):
        pytest.skip("MNEMOFLOW_TEST_DATA does not name the folder of real data")
    assert Path(folder, "data").is_dir(), f"MNEMOFLOW_TEST_DATA: {folder} has no data folder"
    return Path(folder).resolve()


@pytest.fixture
def run_workflow(tmp_path):
    """Run Snakemake on a config, in the test's own folder."""

    def run(config, *args, check=True):
        path = tmp_path / "config.yaml"
        path.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
        done = snakemake(tmp_path, *args, "--configfile", path, check=check)
        return Run(tmp_path / config.get("results", "results"), done.output, done.returncode)

    return run


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The results of the demo."""
    return run_once(tmp_path_factory, "demo")


@pytest.fixture(scope="session")
def demo_published(tmp_path_factory):
    """The results of the demo's data under the published variant."""
    config = ROOT / "config/examples/demo_published.yaml"
    return run_once(tmp_path_factory, "demo_published", "--configfile", config)
