"""Programs written against a release keep working. Never edit the lists in `released/`."""

import inspect
import pickle
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from mnemoflow._moved import MOVED, present_path
from mnemoflow.provenance import code
from tests.running import ROOT, run

LISTS = sorted(Path(__file__).with_name("released").glob("*.txt"))
RELEASED = [line.split() for path in LISTS for line in path.read_text().splitlines()]


def faults_in_call(target, released):
    """Why a call that suited the `released` arguments could now fail."""
    present = inspect.signature(getattr(target, "py_func", target)).parameters
    present = {name: each for name, each in present.items() if name not in ("self", "cls")}
    in_order = [name for name, each in present.items() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    required = {
        name
        for name, each in present.items()
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    }
    positional = [name.rstrip("?") for name in released.partition("*")[0].split(",") if name]
    arguments = [name for name in released.split(",") if name not in ("", "*")]
    if in_order[: len(positional)] != positional:
        yield f"takes {in_order}"
    yield from (f"lacks {name}" for name in arguments if name.rstrip("?") not in present)
    yield from (f"requires {name}" for name in required.difference(arguments))


def test_every_released_module_imports_with_its_names_and_their_arguments():
    faults = []
    for path, *entries in RELEASED:
        module = import_module(path)
        for entry in entries:
            name, is_call, arguments = entry.removesuffix(")").partition("(")
            target = reduce(getattr, name.split("."), module)
            if is_call:
                faults += [f"{path}.{entry}: {why}" for why in faults_in_call(target, arguments)]
    assert len(RELEASED) > 250
    assert faults == []


@pytest.mark.parametrize(
    "changed",
    [lambda b, a=0: 0, lambda a: 0, lambda a, b: 0, lambda a, b=0, *, c: 0, lambda a, *, b=0: 0],
)
def test_a_changed_call_would_be_noticed(changed):
    assert list(faults_in_call(changed, "a,b?"))
    assert not list(faults_in_call(lambda a, b=0, c=0: 0, "a,b?"))


@pytest.mark.parametrize("old", [old for old in MOVED if ":" not in old])
def test_an_old_path_gives_the_module_itself(old):
    module = import_module(f"mnemoflow.{old}")
    assert module is import_module(f"mnemoflow.{MOVED[old]}")
    assert module.__name__ == module.__spec__.name == f"mnemoflow.{MOVED[old]}"


OLD_PROGRAM = """
import mnemoflow.cmr.work
from mnemoflow.eica import store
from mnemoflow.io.recall import RecallList
from mnemoflow.searchlight.design import *

print(mnemoflow.cmr.work.load_recalls.__name__, store.Group.__name__, read_design.__name__)
"""


def test_each_form_of_import_works_in_a_fresh_process(tmp_path):
    printed = run([sys.executable, "-W", "error", "-c", OLD_PROGRAM], tmp_path).output
    assert printed.split() == ["load_recalls", "Group", "read_design"]


def test_a_pickle_that_names_an_old_path_opens():
    from mnemoflow.io.free_recall.table import RecallList

    assert pickle.loads(b"cmnemoflow.io.recall\nRecallList\n.") is RecallList


@pytest.mark.parametrize("line", ["import mnemoflow.cmr.none", "from mnemoflow.cmr.bold import no"])
def test_what_never_existed_still_fails(line):
    with pytest.raises(ImportError):
        exec(line)


def test_the_code_hash_follows_old_paths(tmp_path):
    (tmp_path / "script.py").write_text(OLD_PROGRAM.replace("*", "read_design"))
    reached = set(code.reached_files(tmp_path / "script.py"))
    for name in ("cmr/data/work", "eica/data/work", "searchlight/data/design"):
        assert ROOT / f"src/mnemoflow/{name}.py" in reached


def test_our_own_code_uses_no_old_path():
    # import-linter and mypy see only the present ones.
    for folder in ("src", "scripts", "calibration", "benchmarks"):
        for path in (ROOT / folder).rglob("*.py"):
            assert [name for name in code._imports(path) if present_path(name) != name] == [], path
