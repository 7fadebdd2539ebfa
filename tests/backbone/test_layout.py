"""The methods share one shape, and scripts hold none of their science. See docs/architecture.md."""

import inspect
import re
from importlib import import_module

import pytest

from mnemoflow.provenance import code
from mnemoflow.workflow.registry import METHODS
from tests.running import ROOT

SOURCE = ROOT / "src/mnemoflow"
ROLES = (
    *("settings", "analysis", "data/inputs", "data/reading", "data/work"),
    *("output/tables", "output/plots", "output/text", "output/claims", "output/findings"),
)
# What scripts take from the numerics to label their outputs: time points, and the models' names.
LABELS = {"mnemoflow.eica.basis.Basis", "mnemoflow.cmr.parameters.NEURAL_MODELS"}


def stages_of(method):
    module = import_module(f"mnemoflow.{method}.analysis")
    functions = inspect.getmembers(module, inspect.isfunction)
    return {n for n, f in functions if f.__module__ == module.__name__ and not n.startswith("_")}


@pytest.mark.parametrize("method", METHODS)
def test_each_role_has_its_file_and_each_stage_is_exported_and_listed(method):
    assert [role for role in ROLES if not (SOURCE / method / f"{role}.py").exists()] == []
    stages = stages_of(method)
    assert stages
    assert stages <= set(import_module(f"mnemoflow.{method}").__all__)
    row = re.search(rf"^\| `{method}` \|(.*)", (ROOT / "docs/architecture.md").read_text(), re.M)
    assert set(re.findall(r"`(\w+)`", row[1])) == stages


def test_scripts_are_short_and_reach_the_numerics_only_through_stages():
    scripts = sorted(ROOT.glob("scripts/*/*.py"))
    assert len(scripts) > 40
    numerics = rf"mnemoflow\.(stats|({'|'.join(METHODS)})\.(?!settings|analysis|data|output))"
    for script in scripts:
        text = script.read_text()
        assert len(text.splitlines()) <= 45, script
        for name in set(code._imports(script)) - LABELS:
            assert not re.match(rf"numpy|scipy|pandas|sklearn|statistics|{numerics}", name), script


@pytest.mark.parametrize(
    ("script", "used", "later"),
    [
        ("cmr/read", "signal", "kernels"),
        ("cmr/pool", "subjects", "clusters"),
        ("cmr/voxels", "kernels", "axis"),
        ("searchlight/train", "solver", "shuffles"),
        ("eica/deconvolve", "deconvolution", "icasso"),
        ("eica/reduce", "order", "dual_regression"),
        ("encoding/features", "gabor", "inference"),
        ("encoding/decode", "lasso", "inference"),
        ("reinstatement/power", "power", "group"),
    ],
)
def test_a_steps_code_holds_its_own_numerics_and_not_a_later_stages(script, used, later):
    reached = code.reached_files(ROOT / f"scripts/{script}.py")
    method = SOURCE / script.partition("/")[0]
    assert {method / "analysis.py", method / f"{used}.py"} <= set(reached)
    assert (method / f"{later}.py").exists()
    assert method / f"{later}.py" not in reached


STAGES = """
import direct, renamed.inner as other, unused, constant, evaluated, by_helper, by_class, by_default
from starred import *
TABLE = {"key": constant.VALUE}
STATE = evaluated.start()
def _helper(value=by_default.VALUE):
    import nested
    return by_helper.run(nested, Result)
class Result:
    def method(self): return by_class.run()
def stage(): return direct.run(other, TABLE, _helper())
def another():
    import elsewhere
    return unused.run(elsewhere)
"""


def test_every_way_in_which_a_stage_can_use_an_import_is_followed(tmp_path):
    (tmp_path / "analysis.py").write_text(STAGES)
    everything = set(code._imports(tmp_path / "analysis.py"))
    followed = set(code._imports_behind(tmp_path / "analysis.py", "stage"))
    assert everything - followed == {"unused", "elsewhere"}
