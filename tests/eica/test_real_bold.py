"""The workflow on real BOLD from single subjects."""

import numpy as np
import pandas as pd

from mnemoflow.io.tables import load_table
from mnemoflow.stats.hrf import hrf


def analyse(run_workflow, folder, runs, **settings):
    """Each stable component's time courses, with a column for each condition."""
    pd.DataFrame(runs).to_csv(folder / "runs.tsv", sep="\t", index=False)
    # Stabilities here are near 0.8, and from 30 runs they vary by up to 0.1 between seeds.
    settings |= {"icasso": {"runs": 200}, "max_order": 50}
    config = {
        "datasets": {"real": {"runs": str(folder / "runs.tsv")}},
        "analyses": {"networks": {"method": "eica", "dataset": "real", **settings}},
    }
    tables = run_workflow(config).results / "networks/tables"
    components = load_table(tables / "components.tsv")
    assert components["p"].isna().all()
    assert not components["significant"].any()
    courses = load_table(tables / "time_courses.tsv")
    stable = courses["component"].isin(components.query("stability >= 0.8")["component"])
    return [
        rows.pivot(index="time_s", columns="condition", values="response")
        for _, rows in courses[stable].groupby("component")
    ]


def test_localizer_has_a_stable_auditory_component(shared, run_workflow, tmp_path):
    data = shared / "data/pyhrf_localizer"
    names = ["session", "trial_type", "onset", "duration", "amplitude"]
    events = pd.read_csv(data / "paradigm_loc.csv", sep=" ", names=names)
    events.to_csv(tmp_path / "events.tsv", sep="\t", index=False)
    kinds = sorted(set(events["trial_type"]))
    modality = {
        "auditory": {"trial_type": [kind for kind in kinds if "audio" in kind]},
        "visual": {"trial_type": [kind for kind in kinds if "audio" not in kind]},
    }
    run = {"subject": "0", "task": "localizer", "run": 1, "tr": 2.4, "events": "events.tsv"}
    run["bold"] = data / "subj0_bold_session0.nii.gz"
    # The image holds auditory cortex alone, about 30 independent voxels at the default smoothing.
    # The auditory component appears at every kernel from 0 to 8 mm, but is stable only near 6.
    settings = {"factors": {"modality": modality}, "confounds": [], "fwhm_mm": 6}
    components = analyse(run_workflow, tmp_path, [run], **settings)

    assert len(components) > 1
    best = max(components, key=lambda courses: courses["auditory"].max())
    auditory, visual = best["auditory"], best["visual"]
    assert 3 <= auditory.idxmax() <= 9
    assert np.corrcoef(auditory, hrf(auditory.index.to_numpy()))[0, 1] > 0.7
    assert auditory.max() > 2 * visual.abs().max()


def test_haxby_has_a_stable_component_that_follows_the_blocks(shared, run_workflow, tmp_path):
    data = shared / "data/haxby2001"
    runs = [
        {
            "subject": "1",
            "task": "objects",
            "run": number,
            "tr": 2.5,
            "bold": folder / "bold_1slice.nii.gz",
            "events": folder / "bold_events.tsv",
            "confounds": folder / "bold_moest.txt",
            "mask": data / "mask.nii.gz",
        }
        for number, folder in enumerate(sorted(data.glob("sub001/BOLD/*")), start=1)
    ]
    assert len(runs) == 12
    settings = {"window_s": [-7.5, 35], "fourier_order": 8, "motion_format": "fsl"}
    components = analyse(run_workflow, tmp_path, runs, **settings)

    # In these files the signal rises at the listed onsets, with no haemodynamic delay.
    times_s = components[0].index
    block = (times_s >= 0) & (times_s <= 22.5)
    assert max(np.corrcoef(courses["all"], block)[0, 1] for courses in components) > 0.8
