"""A quick, seeded version of the study in docs/validation.md. It catches gross faults only."""

import sys

import pytest
from scipy.stats import binom

from calibration.harness import count_positives, families
from mnemoflow.workflow.registry import METHODS
from tests.running import ROOT, run

pytestmark = pytest.mark.extended

NULL_SETS, EFFECT_SETS, SEED = 16, 6, 2
RISK = 0.005  # That a method which meets its targets fails a bound below.


@pytest.mark.parametrize("method", METHODS)
def test_strict_finds_the_demos_effect_and_not_its_confounds(method):
    for family in families(method):
        false = count_positives(family, 0.0, "strict", range(NULL_SETS), SEED)
        assert false <= binom.isf(RISK, NULL_SETS, 0.07), family.name
        found = count_positives(family, family.effects[1], "strict", range(EFFECT_SETS), SEED)
        assert found >= binom.ppf(RISK, EFFECT_SETS, 0.8), family.name


def test_the_study_runs_from_one_command():
    sizes = ["--null", "2", "--published", "1", "--power", "0"]
    output = run([sys.executable, "-m", "calibration", "reinstatement", *sizes], ROOT).output
    rows = [line.split("\t") for line in output.splitlines()[1:]]
    assert [row[3:5] for row in rows] == [["strict", "2"], ["published", "1"]]
