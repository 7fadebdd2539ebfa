"""The container's definition installs the versions in uv.lock, and no others."""

import re
import shlex
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.running import ROOT
from tools.envs import PYTHON

HEAD, *_PARTS = re.split(r"^%(\w+)\n", (ROOT / "Apptainer.def").read_text(), flags=re.M)
SECTIONS = dict(zip(_PARTS[::2], _PARTS[1::2], strict=True))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_it_installs_the_pins_and_the_package_and_resolves_nothing():
    assert f"\nFrom: python:{PYTHON}-" in HEAD
    installs = [shlex.split(line) for line in SECTIONS["post"].splitlines() if "install" in line]
    pip = ["venv/bin/pip", "install", "--no-cache-dir", "--no-deps"]
    pins = ["--requirement", "source/envs/{{", "pins", "}}"]
    assert installs == [[*pip, *pins], [*pip, "./source"]]
    assert "pins=requirements.txt" in SECTIONS["arguments"].split()


def test_it_copies_all_that_the_wheel_is_built_from():
    wheel = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {"pyproject.toml", PROJECT["project"]["readme"], "src", *wheel["force-include"]}
    assert {line.split()[0] for line in SECTIONS["files"].strip().splitlines()} == needed


@pytest.mark.parametrize("extra", [None, "dnn"])
def test_the_pins_are_the_locks_and_cover_the_packages_needs(extra):
    packages = tomllib.loads((ROOT / "uv.lock").read_text())["package"]
    locked = {f"{package['name']}=={package['version']}" for package in packages}
    name = f"requirements-{extra}.txt" if extra else "requirements.txt"
    pins = [line.split()[0] for line in (ROOT / "envs" / name).read_text().splitlines()[1:]]
    assert set(pins) <= locked
    project = PROJECT["project"]
    needs = project["dependencies"] + project["optional-dependencies"].get(extra, [])
    names = {canonicalize_name(Requirement(need).name) for need in needs}
    assert names <= {pin.partition("==")[0] for pin in pins}
