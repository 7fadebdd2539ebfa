"""From verdicts to the table, the warnings and the files between jobs."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.stats import beta

from mnemoflow import InputError, notes
from mnemoflow.calibrate.analysis import Outcome, count_sets, plan_sets, run_sets, smallest_effect
from mnemoflow.calibrate.data.work import Sets, load_patches, save_patches
from mnemoflow.calibrate.experiment import Family
from mnemoflow.calibrate.output.plots import save_rates
from mnemoflow.calibrate.output.text import save_account
from mnemoflow.io.files import load_json, save_arrays
from mnemoflow.settings import CalibrateSettings
from mnemoflow.simulate.fmri.generate import block

FAMILY = Family("a", "any a", effect="An a.")


def outcomes(effect, positive, negative, untested=0):
    verdicts = [True] * positive + [False] * negative + [None] * untested
    return [Outcome(effect, number, {"a": verdict}) for number, verdict in enumerate(verdicts)]


def account_of(made, path):
    with notes.recording(quiet=True) as noted:
        save_account(Sets([FAMILY], "", [], made), count_sets([FAMILY], made), path / "a.json")
    return load_json(path / "a.json"), noted.warnings


def test_the_interval_is_clopper_and_pearsons_over_the_sets_that_were_tested():
    row = count_sets([FAMILY], outcomes(0.0, 7, 93, untested=20)).iloc[0]
    assert (row.sets, row.positives, row.rate) == (100, 7, 0.07)
    assert [row.ci_low, row.ci_high] == pytest.approx(beta.ppf([0.025, 0.975], [7, 8], [94, 93]))


@pytest.mark.parametrize(("positive", "warned"), [(10, False), (11, True)])
def test_a_rate_is_too_high_once_its_interval_is_above_the_level(positive, warned, tmp_path):
    account, warnings = account_of(outcomes(0.0, positive, 100 - positive), tmp_path)
    assert account["families"][0]["too_high"] == warned
    assert ["too high" in text for text in warnings] == [True] * warned
    assert f"{positive}.0% of 100 null sets" in account["methods"]


def test_a_family_that_was_never_tested_gets_no_rate(tmp_path):
    def refuse(effect, seed):
        raise InputError("Too few trials.")

    made = run_sets(refuse, [(0.0, 0), (0.0, 1)], 1)
    account, warnings = account_of(made, tmp_path)
    assert account["families"][0]["false_positives"] == "not tested"
    assert "refused 2 of 2 data sets, mostly with: Too few trials." in warnings[0]
    assert "no test could be made" in account["methods"]
    save_rates(count_sets([FAMILY], made), account["families"], tmp_path / "rates.png")
    assert load_json(tmp_path / "rates.json")["empty"]


@pytest.mark.parametrize(
    ("found", "expected"), [((1, 8, 10), 2), ((9, 7, 10), 3), ((1, 9, 7), None), ((8, 8, 8), 1)]
)
def test_the_smallest_effect_has_no_larger_one_that_is_missed(found, expected):
    made = [o for size, n in enumerate(found, start=1) for o in outcomes(size, n, 10 - n)]
    assert smallest_effect(count_sets([FAMILY], outcomes(0.0, 10, 0) + made)) == expected


def test_each_set_has_its_own_seed_wherever_it_runs():
    def seeds_of(sets):
        seen = []
        run_sets(lambda effect, seed: seen.append(seed) or {}, sets, 5)
        return seen

    sets = plan_sets(CalibrateSettings(null_sets=4, effects=[1, 0, 0.5, 1], power_sets=3))
    assert [effect for effect, _ in sets] == [0] * 4 + [0.5] * 3 + [1] * 3
    assert len(set(seeds_of(sets))) == 10
    assert seeds_of(sets[1::3]) == seeds_of(sets)[1::3]


@pytest.mark.parametrize("given", [{"null_sets": 0}, {"effects": [-1]}, {"nul_sets": 5}])
def test_bad_settings_are_refused(given):
    with pytest.raises(ValidationError):
        CalibrateSettings.model_validate(given)


def test_patches_come_back_as_they_were_and_cannot_be_changed(tmp_path):
    shared, frame = np.arange(3.0), pd.DataFrame({"item": ["a", "007"], "correct": [1, np.nan]})
    save_patches([(shared, shared, None), {"x": frame, 2: block((2, 2, 2))}], tmp_path / "p.npz")
    (first, second, nothing), named = load_patches([tmp_path / "p.npz"])
    assert first is second
    assert nothing is None
    assert not first.flags.writeable
    pd.testing.assert_frame_equal(named["x"], frame)
    assert named[2].grid.matches(block((2, 2, 2)).grid)


def test_a_file_of_patches_can_name_only_our_dataclasses(tmp_path):
    outline = '[{"dataclass": [], "module": "mnemoflow.notes", "name": "current"}]'
    save_arrays(tmp_path / "p.npz", outline=np.array(outline))
    with pytest.raises(InputError, match="damaged"):
        load_patches([tmp_path / "p.npz"])
