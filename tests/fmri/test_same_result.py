"""Every fMRI method gives one result for one set of scans, however the files are arranged."""

import json
from importlib import import_module

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import yaml

from mnemoflow.io.fmri.confounds import MOTION_COLUMNS
from mnemoflow.io.fmri.discovery import find_runs
from mnemoflow.io.tables import load_table
from tests.running import ROOT

DUMMY_VOLUMES = 3
SMALLER = {"cmr": {"runs": 2, "voxel_mm": 8}}


def rewrite(run, folder, scanner, turn):
    """One run as another lab would have it; returns its row of the run sheet.

    It gains bright dummy volumes, a header without the TR, FSL's motion format and unsorted
    events with semicolons. With `turn`, its image is stored in another orientation.
    """
    image = nib.load(run.bold)
    if turn:
        image = image.as_reoriented([[1, -1], [2, 1], [0, -1]])
    data = image.get_fdata(dtype=np.float32)
    padded = np.concatenate([2 * data[..., :DUMMY_VOLUMES], data], axis=3)
    nib.Nifti1Image(padded, image.affine).to_filename(folder / f"{run.label}.nii")

    motion = pd.read_csv(run.confounds, sep="\t")[[*MOTION_COLUMNS[3:], *MOTION_COLUMNS[:3]]]
    np.savetxt(folder / f"{run.label}.par", np.pad(motion, ((DUMMY_VOLUMES, 0), (0, 0)), "edge"))

    events = pd.read_csv(run.events, sep="\t", dtype=str, keep_default_na=False)
    events["onset"] = events["onset"].astype(float) + DUMMY_VOLUMES * scanner.tr_s
    events = events.sort_values("onset", ascending=False, kind="stable")
    events.to_csv(folder / f"{run.label}.csv", sep=";", index=False, float_format="%.6f")

    names = {"bold": "nii", "events": "csv", "confounds": "par"}
    return {
        **{key: getattr(run, key) for key in ("subject", "task", "run", "mask", "segmentation")},
        **{column: f"{run.label}.{ending}" for column, ending in names.items()},
        "tr": scanner.tr_s,
        "start_time": scanner.start_time_s,
    }


@pytest.mark.extended
@pytest.mark.parametrize(
    ("method", "options", "tables"),
    [
        ("cmr", {"jobs": 1, "starts": 3}, ["fit", "clusters"]),
        ("searchlight", {}, ["accuracy"]),
        ("eica", {"covariates": [], "order": 3}, ["components"]),
        ("encoding", {}, ["reactivation"]),
    ],
)
def test_a_run_sheet_of_rearranged_files_changes_nothing(
    run_workflow, tmp_path, method, options, tables
):
    simulation = import_module(f"mnemoflow.simulate.{method}.settings").Simulation
    scanner, root = (
        simulation(subjects=3, start_time_s=0.7, **SMALLER.get(method, {})),
        tmp_path / "data",
    )
    import_module(f"mnemoflow.simulate.{method}.write").write(root, scanner, 0)
    source = scanner.source(root)
    rows = [rewrite(run, root, scanner, turn=run.subject == "02") for run in find_runs(source)]
    pd.DataFrame(rows).to_csv(root / "runs.csv", index=False)

    demo = yaml.safe_load((ROOT / "config/config.yaml").read_text())["analyses"][f"{method}_demo"]
    analysis = {**json.loads(json.dumps(demo).replace("dataset:", f"{root}/")), **options}
    arrangements = {
        "tidy": ({"bids": str(source.bids), "fmriprep": str(source.fmriprep)}, 0),
        "untidy": ({"runs": str(root / "runs.csv"), "space": source.space}, DUMMY_VOLUMES),
    }
    results = []
    for name, (dataset, discarded) in arrangements.items():
        # One name for both, because an analysis's name enters its random seeds.
        analyses = {"a": {**analysis, "dataset": "scans", "discard_volumes": discarded}}
        config = {"results": name, "datasets": {"scans": dataset}, "analyses": analyses}
        paths = [f"{name}/a/tables/{table}.tsv" for table in tables]
        run_workflow(config, *paths)
        results.append([load_table(tmp_path / path) for path in paths])

    for tidy, untidy in zip(*results, strict=True):
        assert len(tidy)
        pd.testing.assert_frame_equal(tidy, untidy, rtol=1e-3, atol=1e-3)
