"""`calibrate` takes each method's real effect out, and finds one that it plants."""

import pytest

from mnemoflow.io.tables import load_table
from tests.calibrate.opened import counts, on_demo
from tests.running import mnemoflow

EIGHT = [f"{number:02d}" for number in range(1, 9)]
CONTROLS = [
    "positiveVsNegative",
    "hitVsUnrelatedRejection",
    "hitVsRelatedFalseAlarm",
    "relatedRejectionVsFalseAlarm",
    "firstWindowRejectionVsFalseAlarm",
    "firstWindowMissVsHit",
]
WITHIN = ["within_feature", "within_item", "within_calcarine"]
CASES = {
    "searchlight_demo": ({}, ["accuracy", "clusters"], CONTROLS),
    "eica_demo": ({}, ["responses", "interactions"], ["covariates"]),
    "encoding_demo": (
        {"subjects": EIGHT, "fit": {"model": "ridge", "splits": 2}},
        ["images", "features", *WITHIN],
        ["old_against_lure", "between_feature", "between_item"],
    ),
    "reinstatement_demo": (
        {"calibrate": {"patch_size": 12}, "regions": {"temporal": ["*temporal*"]}},
        ["context", "subsequent_memory"],
        ["clustering"],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_real_effect_is_gone_and_power_rises_with_the_planted_one(demo, tmp_path, name):
    changes, planted, others = CASES[name]
    experiment = on_demo(demo, name, tmp_path, **changes)
    assert {family.name for family in experiment.families if family.effect} == set(planted)

    null = counts(experiment, 0.0, 4)
    assert set(null) == {*planted, *others}
    assert all(positives <= 2 for positives, _ in null.values())  # Three of four: 0.05% each.
    assert sum(positives for positives, _ in counts(experiment, 0.001, 1).values()) <= 1
    assert counts(experiment, 2.0, 1) == dict.fromkeys(planted, (1, 1))


def test_the_published_test_of_reinstatement_is_fooled(demo, tmp_path):
    changes = CASES["reinstatement_demo"][0] | {"variant": "published"}
    assert (
        counts(on_demo(demo, "reinstatement_demo", tmp_path, **changes), 0.0, 5)["context"][0] > 2
    )


@pytest.mark.extended
def test_four_methods_are_calibrated_alike_in_any_number_of_jobs(run_workflow):
    states = {"positive": {"trial_type": "recollection"}, "negative": {"trial_type": "familiarity"}}
    designs = {
        "searchlight": ({"voxel_mm": 12}, {"train": {"task": "instructed", **states}}),
        "eica": ({"voxel_mm": 24, "blocks": 2}, {}),
        "encoding": ({"voxel_mm": 6, "images": 24, "video_s": 0}, {"features": None}),
        "reinstatement": (
            {"lists": 6, "lobes": ["temporal"]},
            {"window_search": {"enabled": False}},
        ),
    }

    def tables(jobs):
        calibrate = {"null_sets": 3, "effects": [0.4], "power_sets": 3, "jobs": jobs}
        config = {"datasets": {}, "analyses": {}}
        for method, (design, settings) in designs.items():
            config["datasets"][method] = {"simulate": {"design": method, "subjects": 6, **design}}
            own = {"method": method, "dataset": method, "calibrate": calibrate}
            config["analyses"][method] = own | settings
        results = run_workflow(config, "--cores", "2").results
        return results, [load_table(results / m / "tables/calibration.tsv") for m in designs]

    results, alone = tables(1)
    assert all(set(table.effect) == {0, 0.4} for table in alone)
    assert all(a.equals(b) for a, b in zip(alone, tables(2)[1], strict=True))
    page = (results / "index.html").read_text()
    assert all(f'id="calibration-{method}"' in page for method in designs)
    mnemoflow(results.parent, "audit", results)
