"""Every fMRI method gives one result for one sampling time, however that time is stated."""

import json
import shutil
from dataclasses import replace
from importlib import import_module

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import yaml

from mnemoflow import cmr, eica, encoding, searchlight
from mnemoflow.io.fmri.discovery import find_runs
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.source import Source
from mnemoflow.workflow.check import Plan
from mnemoflow.workflow.registry import settings_class, simulation_class
from tests.fmri.files import write
from tests.running import ROOT

SMALL = {
    "searchlight": {"voxel_mm": 12, "train_runs": 2, "test_runs": 1},
    "encoding": {"images": 24, "video_s": 60},
}


def statements(start_s, tr_s):
    """For each way: what the raw, the inherited and the image's own sidecar hold."""
    slices_s = np.linspace(0, 2 * start_s, 9).tolist()
    return {
        "own sidecar": ({}, {}, {"StartTime": start_s, "SliceTimingCorrected": True}),
        "inherited sidecar": ({}, {"StartTime": start_s}, {}),
        "old fMRIPrep": ({"SliceTiming": slices_s}, {}, {}),
        "delay": ({}, {}, {"DelayTime": tr_s - 2 * start_s, "SliceTimingCorrected": False}),
        "acquisition": ({"AcquisitionDuration": 2 * start_s}, {}, {}),
        "derived from": ({}, {}, {"StartTime": start_s}),
        "header": ({}, {}, {}),
        "sheet": ({}, {}, {}),
        "no evidence": ({}, {}, {}),
    }


def restate(original, root, way, start_s, tr_s):
    """A copy of the study, in which only `way` tells the sampling time."""
    shutil.rmtree(root, ignore_errors=True)
    for name in ("bids", "fmriprep"):
        shutil.copytree(getattr(original, name), root / name, ignore=lambda _, names: {"stimuli"})
    source = replace(original, bids=root / "bids", fmriprep=root / "fmriprep")
    raw, inherited, own = statements(start_s, tr_s)[way]
    runs = find_runs(source)
    for run in runs:
        for path, keys in zip(run.sidecars, (raw, own), strict=True):
            write(path, json.dumps({"RepetitionTime": tr_s, **keys}))
        if way == "derived from":
            run.bold.rename(str(run.bold).replace("desc-preproc", "desc-smooth"))
        if way == "header":
            image = nib.load(run.bold)
            image.header["toffset"] = start_s
            image.to_filename(run.bold)
    for task in {run.task for run in runs}:
        write(source.fmriprep / f"task-{task}_bold.json", json.dumps(inherited))
    if way != "sheet":
        return replace(source, entities={"desc": "smooth"} if way == "derived from" else {})
    columns = ["subject", "task", "run", "bold", "events", "mask", "confounds", "segmentation"]
    sheet = pd.DataFrame(map(vars, runs))[columns].assign(start_time=start_s)
    return Source(runs=write(root / "runs.csv", sheet.to_csv(index=False)), space=source.space)


def cmr_result(unit, settings):
    from mnemoflow.cmr.data.bold import open_subject

    return cmr.sample_signal(
        *open_subject(runs_of(unit), settings.regions, settings), settings
    ).signal


def searchlight_result(unit, settings):
    from mnemoflow.searchlight.data.design import read_design
    from mnemoflow.searchlight.data.reading import open_subject

    runs = open_subject(unit, read_design(unit, settings), settings)
    arrays = searchlight.train_subject(runs, settings).arrays
    return np.concatenate([np.ravel(array) for array in arrays.values()])


def eica_result(unit, settings):
    from mnemoflow.eica.data.design import design_subject
    from mnemoflow.eica.data.reading import open_subject

    design = design_subject(unit, settings)
    opened = open_subject(design, settings)
    responses = eica.estimate_responses(unit.subject, design.runs, *opened, settings)
    return np.stack([responses.percent, responses.whitened])


def encoding_result(unit, settings, cache={}):  # noqa: B006
    from mnemoflow.encoding.data.features import Stimuli
    from mnemoflow.encoding.data.reading import open_subject

    if settings.stimuli not in cache:
        stimuli = Stimuli(settings.stimuli, settings.features, with_video=True)
        cache[settings.stimuli] = stimuli.index(
            encoding.extract_features(stimuli, settings).features
        )
    features = cache[settings.stimuli]
    runs = open_subject(unit, features, settings)
    return encoding.decode_recall(runs, features.layers(), settings, 0).by_layer


@pytest.mark.parametrize("result", [cmr_result, searchlight_result, eica_result, encoding_result])
def test_each_way_of_stating_the_sampling_time_gives_the_same_result(tmp_path, result):
    """A subject's result is all that a method's group stages take from the files."""
    method, root = result.__name__.removesuffix("_result"), tmp_path / "study"
    scanner = simulation_class(method)(subjects=1, start_time_s=0.25, **SMALL.get(method, {}))
    import_module(f"mnemoflow.simulate.{method}.write").write(root, scanner, 0)
    demo = yaml.safe_load((ROOT / "config/config.yaml").read_text())["analyses"][f"{method}_demo"]
    demo = json.loads(json.dumps(demo).replace("dataset:", f"{root}/"))
    demo |= {"covariates": []} if method == "eica" else {}
    settings = settings_class(method)(**demo)

    def stated(way, start_s):
        source = restate(scanner.source(root), tmp_path / "copy", way, start_s, scanner.tr_s)
        return result(Plan.make(source, settings).units[0], settings)

    *ways, unstated = statements(0, 0)
    first, *others = (stated(way, scanner.start_time_s) for way in ways)
    for way, other in zip(ways[1:], others, strict=True):
        np.testing.assert_allclose(other, first, atol=1e-5, err_msg=way)
    middle = stated(unstated, 0)
    np.testing.assert_array_equal(middle, stated("sheet", scanner.tr_s / 2))
    assert middle.shape != first.shape or np.nanmax(np.abs(middle - first)) > 0.01
