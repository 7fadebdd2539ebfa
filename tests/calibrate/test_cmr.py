"""`calibrate` on `cmr`, and through it the jobs, the page and the methods."""

from dataclasses import replace

import numpy as np
import pytest

from mnemoflow import InputError, cmr
from mnemoflow.calibrate.analysis import run_sets
from mnemoflow.calibrate.experiments.cmr import Fitted, on_column
from mnemoflow.io.files import load_json
from mnemoflow.io.source import Source
from mnemoflow.io.tables import load_table
from mnemoflow.simulate.cmr.generate import BEHAVIOR
from mnemoflow.workflow.check import Plan
from tests.cmr.data import driven_lists, driven_recalls, long_table
from tests.running import mnemoflow

QUICK = {"method": "cmr", "starts": 2, "generated_lists": 100, "permutations": 100, "refits": 50}


def found(experiment, effect, sets):
    made = run_sets(experiment.run, [(effect, number) for number in range(sets)], 1)
    return sum(outcome.verdicts["link"] for outcome in made)


def test_a_real_link_stays_out_of_the_null_sets_and_a_planted_one_is_found():
    recalls, signal = driven_recalls(0, subjects=10, lists=10, nu_tr=0.3, nu_rs=2.0)
    settings = cmr.CmrSettings(**QUICK)
    measure = cmr.scale_measure(recalls, signal, settings)
    fit = cmr.fit_behavior(measure.recalls, settings, 0, measure.signal, resample=False)
    assert cmr.link_measure(measure.recalls, measure.signal, fit.fit, settings, 0).link.p[1] < 0.05
    experiment = on_column(recalls, signal, Fitted(settings, fit.baseline, None, {}), 1.0)
    assert found(experiment, 0.0, 30) <= 5
    assert found(experiment, 0.02, 5) <= 1
    assert found(experiment, 1.0, 5) == 5


def test_a_measure_of_whole_lists_is_shifted_by_whole_lists(monkeypatch):
    recalls, _ = driven_recalls(1, subjects=6, lists=10)
    values = np.random.default_rng(1).standard_normal(60)[recalls.list_index]
    seen = []

    def note(recalls, made, settings):
        seen.append(made)
        raise InputError("Seen.")

    monkeypatch.setattr("mnemoflow.calibrate.experiments.cmr.scale_measure", note)
    fitted = Fitted(cmr.CmrSettings(**QUICK), BEHAVIOR, None, {})
    run_sets(on_column(recalls, values, fitted, 1.0).run, [(0.0, 0)], 1)
    assert len(set(seen[0].round(9))) == np.count_nonzero(recalls.count)


def test_behaviour_alone_is_refused_before_any_job(tmp_path):
    long_table(driven_lists(0)).to_csv(tmp_path / "recall.csv", index=False)
    settings = cmr.CmrSettings(**QUICK, calibrate={})
    with pytest.raises(InputError, match=r"`calibrate` cannot be used here.*behaviour alone"):
        Plan.make(Source(recall_table=tmp_path / "recall.csv"), settings)


def test_the_published_test_gets_its_warning_on_drifting_data(run_workflow, tmp_path):
    lists = [replace(one, signal=one.signal + one.time_s / 10) for one in driven_lists(2, 8, 8)]
    long_table(lists).to_csv(tmp_path / "recall.csv", index=False)
    own = QUICK | {"dataset": "own", "signal_column": "power", "time_column": "time"}
    own["calibrate"] = {"null_sets": 12, "jobs": 1}
    analyses = {"paper": own | {"variant": "published"}, "sound": own}
    analyses["sound"]["models"] = {"start": {"link": ["tau"]}}
    run = run_workflow({"datasets": {"own": {"recall_table": "recall.csv"}}, "analyses": analyses})

    assert run.output.count("false-positive rate of link is too high") == 1
    page = (run.results / "index.html").read_text()
    paper, sound = page.split('id="findings-paper"')[1].split('id="findings-sound"')
    assert paper.count("is too high") == 1
    assert "is too high" not in sound.split("</article>")[0]
    table = load_table(run.results / "sound/tables/calibration.tsv")
    assert list(table.family) == ["link", "model_links"]
    assert (
        "calibrated on 12 null data sets"
        in load_json(run.results / "sound/summary.json")["methods"]
    )


def test_maps_are_calibrated_alike_in_any_number_of_jobs(run_workflow):
    def config(jobs):
        regions = {"all": {"image": "dataset:masks/regions.nii.gz", "labels": [1, 2]}}
        calibrate = {"null_sets": 5, "effects": [2], "power_sets": 3, "jobs": jobs}
        own = QUICK | {"dataset": "made", "regions": regions, "jobs": 1, "calibrate": calibrate}
        design = {"design": "cmr", "subjects": 8, "runs": 1, "voxel_mm": 8}
        return {"datasets": {"made": {"simulate": design}}, "analyses": {"maps": own}}

    def verdicts(results, jobs):
        paths = (results / f"maps/work/chunk-{n}_calibration.json" for n in range(jobs))
        made = [outcome for path in paths for outcome in load_json(path)["outcomes"]]
        return sorted(made, key=lambda outcome: (outcome["effect"], outcome["number"]))

    results = run_workflow(config(1)).results
    path, alone = results / "maps/tables/calibration.tsv", verdicts(results, 1)
    table, before = load_table(path), path.read_bytes()
    assert list(table) == ["family", "effect", "sets", "positives", "rate", "ci_low", "ci_high"]
    assert list(table.query("family == 'clusters'").sets) == [5, 3]
    assert table.query("effect == 2").positives.item() >= 2
    fitted = (results / "maps/tables/fit.tsv").stat().st_mtime_ns

    run_workflow(config(3))
    assert (verdicts(results, 3), path.read_bytes()) == (alone, before)
    assert (results / "maps/tables/fit.tsv").stat().st_mtime_ns == fitted
    mnemoflow(results.parent, "audit", results)
