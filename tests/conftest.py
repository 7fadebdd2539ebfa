"""Fixtures that run the workflow, and the switch for the extended tests."""

import os
from pathlib import Path

import pytest
import yaml

from tests.running import ROOT, Run, install, run, run_once, shared_folder, snakemake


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

    def run_config(config, *args, check=True):
        path = tmp_path / "config.yaml"
        path.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
        done = snakemake(tmp_path, *args, "--configfile", path, check=check)
        return Run(tmp_path / config.get("results", "results"), done.output, done.returncode)

    return run_config


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The results of the demo."""
    return run_once(tmp_path_factory, "demo")


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    """The `mnemoflow` command of a wheel that is installed away from the checkout."""
    with shared_folder(tmp_path_factory, "wheel") as folder:
        if not (command := folder / "venv/bin/mnemoflow").exists():
            run(["uv", "build", "--out-dir", folder], ROOT)
            install(folder, next(folder.glob("*.whl")))
    return command


@pytest.fixture(scope="session")
def demo_published(request, tmp_path_factory):
    """The results of the demo's data under the published variant.

    With --extended the wheel makes them, which tests the wheel without a third run of the demo.
    """
    config = ROOT / "config/examples/demo_published.yaml"
    command = request.getfixturevalue("wheel") if request.config.getoption("--extended") else None
    return run_once(tmp_path_factory, "demo_published", "--configfile", config, installed=command)
