"""The package away from its checkout: from a wheel, from git, and in each rule's environment."""

import json
import re
import shutil
import sys

import pytest
import yaml

from tests.running import CLEAN, ROOT, install, result_bytes, run

pytestmark = pytest.mark.extended


def test_the_wheel_runs_the_demo(wheel, demo_published):
    """With --extended, the demo's published variant comes from the wheel."""
    record = json.loads((demo_published / "provenance/steps/report__page.json").read_text())
    assert record["git"] is None  # A checkout would have left its commit.
    assert (demo_published / "claims.tsv").exists()


def test_the_wheel_on_one_core_gives_the_bytes_of_the_checkout_on_two(wheel, demo, tmp_path):
    results = run([wheel, "run", "eica_demo", "--cores", "1"], tmp_path, env=CLEAN).results
    own, expected = (
        {name: digest for name, digest in result_bytes(one).items() if name.startswith("eica_demo")}
        for one in (results, demo)
    )
    assert len(own) > 10
    assert own == expected
    run([wheel, "init", "study"], tmp_path, env=CLEAN)
    run([wheel, "check", "config.yaml"], tmp_path / "study", env=CLEAN)


def test_an_install_from_git_runs_and_records_its_commit(tmp_path):
    origin = tmp_path / "origin"
    tracked = run(["git", "ls-files", "--cached", "--others", "--exclude-standard"], ROOT).output
    for name in tracked.splitlines():
        (origin / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, origin / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        run(["git", *arguments], origin)
    command = install(tmp_path, f"git+{origin.as_uri()}")
    run([command, "run", "--cores", "2", "--dry-run"], tmp_path / "empty", env=CLEAN)
    done = run([command, "run", "cmr_recall", "--cores", "2"], tmp_path / "empty", env=CLEAN)
    record = json.loads((done.results / "provenance/steps/report__page.json").read_text())
    assert record["git"]["commit"] == run(["git", "rev-parse", "HEAD"], origin).output.strip()


IMPORT_EVERYTHING = """
import ast, importlib, pathlib, sys

def visit(node):
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and not node.level:
        yield node.module
    for child in ast.iter_child_nodes(node):
        yield from visit(child)

names = {name for path in sys.argv[1:] for name in visit(ast.parse(pathlib.Path(path).read_text()))}
for name in sorted(names):
    importlib.import_module(name)
print(*names)
"""


@pytest.mark.parametrize(("env", "own"), [("core", "numba"), ("ieeg", "mne"), ("dnn", "timm")])
def test_an_environments_pins_alone_import_what_its_rules_use(env, own, tmp_path):
    from mnemoflow.provenance.code import reached_files
    from mnemoflow.workflow.registry import METHODS

    rules = "".join(path.read_text() for path in ROOT.glob("rules/*.smk"))
    files = set()
    for rule in re.split(r"^rule ", rules, flags=re.M):
        if f"envs/{env}.yaml" in rule or (env == "dnn" and "feature_environment)" in rule):
            script = ROOT / re.search(r'"\.\./(scripts/.+\.py)"', rule)[1]
            by_name = {
                "check": "mnemoflow.{}.data.inputs",
                "simulate": "mnemoflow.simulate.{}.write",
            }
            modules = tuple(by_name.get(script.stem, "").format(method) for method in METHODS)
            files |= {script, *(p for p in reached_files(script, modules) if p.suffix == ".py")}
    if env != "dnn":  # Its imports run only when a config asks for a network.
        files.discard(ROOT / "src/mnemoflow/encoding/network.py")
    pins = yaml.safe_load((ROOT / f"envs/{env}.yaml").read_text())["dependencies"][-1]["pip"]
    (tmp_path / "pins.txt").write_text("\n".join(pins))
    python = tmp_path / "venv/bin/python"
    run(["uv", "venv", "--seed", "--python", sys.executable, "venv"], tmp_path)
    try:
        # pip, as conda would use, for torch: it honours a machine's own copy of those gigabytes.
        installer = [python, "-m", "pip", "install", "--no-compile"]
        if env != "dnn":
            installer = ["uv", "pip", "install", "--python", python]
        run([*installer, "--no-deps", "-r", "pins.txt"], tmp_path)
        environment = CLEAN | {"PYTHONPATH": str(ROOT / "src")}
        imported = run([python, "-c", IMPORT_EVERYTHING, *files], tmp_path, env=environment)
        assert own in imported.output.split()
    finally:
        shutil.rmtree(tmp_path / "venv")
