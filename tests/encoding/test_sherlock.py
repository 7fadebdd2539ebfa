"""Real fMRI of watching and recalling a film, from the download to the page."""

import hashlib

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from mnemoflow.encoding.output.claims import claims_for
from mnemoflow.io.public import sherlock
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.config import load_config
from tests.running import ROOT, mnemoflow, snakemake

CONFIG = ROOT / "config/sherlock.yaml"


def test_the_pins_are_those_of_the_authors_files(shared):
    downloads = sherlock.downloads()
    assert len(downloads) == 37
    for download in downloads:
        content = download.in_mirror(shared / "data").read_bytes()
        assert hashlib.sha256(content).hexdigest() == download.sha256
        assert download.url.endswith(f"/sherlock_nifti_kit_v2_withdata/{download.file}")


def test_the_claims_hold_to_the_authors_settings_and_can_fail(tmp_path):
    settings, source = load_config([CONFIG]).analyses["sherlock"], sherlock.source(tmp_path)
    rows = {"subject": ["s1", "s5", "s6"], "similarity": [0.0776, 0.3, 0.2255]}
    tables = {"reactivation_by_subject": pd.DataFrame(rows).assign(region="a", level="item")}
    assert [claim.verdict for claim in claims_for(source, settings, tables)] == ["fail", "pass"]
    assert not claims_for(source, settings.model_copy(update={"standardize": True}), tables)


def test_the_config_can_be_checked_before_anything_is_fetched(tmp_path):
    assert (
        "will fetch and convert its data, for: s1, s2"
        in mnemoflow(tmp_path, "check", CONFIG).output
    )


@pytest.mark.extended
def test_the_config_meets_the_authors_values_and_ends_in_group_results(shared, tmp_path):
    options = "--cores", "2", "--configfile", CONFIG, "--config", f"mirror={shared}/data"
    results = snakemake(tmp_path, *options).results
    claims = load_table(results / "claims.tsv")
    assert claims["verdict"].tolist() == ["pass"] * 16
    assert set(claims["tolerance"]) == {0.001}

    tests = load_table(results / "sherlock/tables/reactivation.tsv").set_index("level")
    shifts = load_table(results / "sherlock/tables/circular_shifts.tsv").set_index("level")
    assert tests["subjects"].tolist() == [17] * 4
    assert shifts["shifts"].tolist() == [49] * 4
    assert (tests["mean"] > shifts["shifted_high"])[["words", "item"]].all()
    assert load_table(results / "sherlock_boundaries/tables/components.tsv")["p"].notna().all()
    page = (results / "index.html").read_text()
    for figure in ("sherlock/figures/circular_shifts", "sherlock_boundaries/figures/networks"):
        assert f'src="{figure}.png' in page
    assert "Chen J, Leong YC" in page

    # A voxel's series lies where the authors' mask puts it.
    raw = shared / "data/sherlock2017"
    mask = nib.load(raw / "standard/pmc_nn.nii")
    series = loadmat(raw / "subjects/s2/sherlock_recall/pmc_nn_sherlock_recall_s2.mat")["rdata"]
    ijk = np.argwhere(mask.get_fdata().T)[100, ::-1]
    ours = nib.load(results / "datasets/sherlock2017/sub-s2/sub-s2_task-recall_bold.nii.gz")
    place = nib.affines.apply_affine(np.linalg.inv(ours.affine) @ mask.affine, ijk)
    np.testing.assert_array_equal(ours.dataobj[tuple(np.rint(place).astype(int))], series[100])

    mnemoflow(tmp_path, "audit", results)
    traced = mnemoflow(tmp_path, "trace", results / "sherlock/figures/reactivation.png").output
    assert "dataset__convert" in traced
    assert "Nothing to be done" in snakemake(tmp_path, *options).output
