"""CompCor components by their mask, and nilearn's strategies."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.confounds import load_confounds
from mnemoflow.io.fmri.header import read_header
from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.stats.nuisance import cosine_basis, residualize
from tests.fmri.files import checked, make_run, series, write, write_image, write_sheet

MASKS = ["CSF"] * 3 + ["WM"] * 3 + ["combined"] * 3
OLD = {f"a_comp_cor_{n:02}": mask for n, mask in enumerate(MASKS)}
NEW = {
    f"{letter}_comp_cor_{n:02}": MASKS[3 * k] for k, letter in enumerate("cwa") for n in range(3)
}
COSINE = 9


def chosen(folder, masks, names, legend=True):
    """The positions of the columns that are read. Each column holds its own position."""
    table = pd.DataFrame([range(COSINE + 1)] * 20, columns=[*masks, "cosine00"])
    path = write(folder / "confounds.tsv", table.to_csv(sep="\t", index=False))
    if legend:
        write(folder / "confounds.json", json.dumps({k: {"Mask": v} for k, v in masks.items()}))
    settings, run = FmriSettings(confounds=names), make_run(folder, confounds=path)
    with notes.recording() as seen:
        found = load_confounds(read_header(run, settings), settings)
    assert (folder / "confounds.json" in run.files()) == legend
    return found[0].astype(int).tolist(), " ".join(seen.warnings)


@pytest.mark.parametrize("masks", [OLD, NEW], ids=["20.2", "21"])
@pytest.mark.parametrize(
    ("names", "columns"),
    [
        (["acompcor2"], [6, 7]),
        (["acompcor"], [6, 7, 8]),
        (["a_comp_cor_0[0-1]"], [6, 7]),
        (["a_comp_cor_00", "A_Comp_Cor_01", "cosine*"], [6, 7]),
        (["ccompcor1", "wcompcor2"], [0, 3, 4]),
    ],
)
def test_a_name_means_the_same_components_in_every_version(tmp_path, masks, names, columns):
    assert sorted(chosen(tmp_path, masks, names)[0]) == [*columns, COSINE]


@pytest.mark.parametrize(
    ("masks", "names", "columns", "warning"),
    [
        (OLD, ["a_comp_cor_0[0-1]"], [6, 7], "a_comp_cor_06 to a_comp_cor_07 instead"),
        (OLD, ["a_comp_cor_0[6-7]"], [6, 7], ""),
        (OLD, ["a_comp_cor_00", "a_comp_cor_03"], [0, 3], "CSF and WM, and are used as named"),
        (OLD, ["a_comp_cor_*"], list(range(9)), "used as named"),
        (NEW, ["acompcor5"], [6, 7, 8], "only 3 combined CompCor components, not 5"),
    ],
)
def test_a_deliberate_choice_stands(tmp_path, masks, names, columns, warning):
    found, warnings = chosen(tmp_path, masks, [*names, "cosine*"])
    assert found == [*columns, COSINE] and warning in warnings and bool(warning) == bool(warnings)


def test_without_the_json_file_only_the_newer_names_tell_the_mask(tmp_path):
    assert chosen(tmp_path, NEW, ["acompcor1"], legend=False) == ([6, COSINE], "")
    found, warnings = chosen(tmp_path, OLD, ["a_comp_cor_00"], legend=False)
    assert found == [0, COSINE] and "masks of its a_comp_cor" in warnings and "cosine" in warnings
    with pytest.raises(InputError, match=r"Put confounds\.json beside it"):
        chosen(tmp_path, OLD, ["acompcor1"], legend=False)


def test_a_column_outranks_a_set_of_its_name(tmp_path):
    masks = dict.fromkeys(["simple", "tcompcor", "scrub", *"abcdef"])
    assert chosen(tmp_path, masks, ["tcompcor", "simple", "scrub"])[0] == [1, 0, 2]


@pytest.mark.parametrize(("pattern", "warns"), [("x*", True), ("*_outlier*", False)])
def test_a_pattern_that_matches_unequally_is_pointed_out(tmp_path, pattern, warns):
    rows = []
    for n in (2, 3):
        table = pd.DataFrame(np.eye(20, n)).add_prefix("x_outlier")
        confounds = write(tmp_path / f"{n}.csv", table.to_csv(index=False))
        rows.append({"bold": write_image(tmp_path / f"{n}.nii", series()), "confounds": confounds})
    warnings = checked(write_sheet(tmp_path, rows), confounds=[pattern])[1].warnings
    assert ["2 columns in some runs and 3" in text for text in warnings] == [True] * warns


@pytest.mark.parametrize("strategy", ["simple", "scrubbing", "compcor"])
@pytest.mark.parametrize(
    "stem", ["test_desc-confounds_regressors", "test-v21_desc-confounds_timeseries"]
)
def test_strategies_agree_with_nilearn(shared, tmp_path, strategy, stem):
    from nilearn.interfaces.fmriprep import load_confounds_strategy

    source = shared / "data/fmriprep_confounds" / stem
    target = tmp_path / "sub-01_task-a_desc-confounds_timeseries.tsv"
    shutil.copyfile(source.with_suffix(".json"), target.with_suffix(".json"))
    table = pd.read_csv(source.with_suffix(".tsv"), sep="\t")
    # The real jolts would leave no volume, so a few stand in for them.
    table["framewise_displacement"] = np.isin(table.index, [11, 14]) * 0.6
    table["std_dvars"] = np.isin(table.index, [26]) * 1.6
    table.to_csv(target, sep="\t", index=False, na_rep="n/a")
    name = "sub-01_task-a_space-MNI_desc-preproc_bold.nii.gz"
    run = make_run(tmp_path, series(len(table)), name=name, confounds=target)
    settings = FmriSettings(confounds=strategy)
    header = read_header(run, settings)
    ours = load_confounds(header, settings)

    expected, kept = load_confounds_strategy(str(run.bold), strategy, demean=False)
    n_columns = expected.shape[1]
    scrubbed = header.n_discarded + ours[:, n_columns:].argmax(axis=0)
    assert sorted({*range(header.n_discarded, len(table))} - {*scrubbed}) == list(kept)
    # One file's first row was edited, so its next derivatives do not follow from its motion.
    theirs = expected.to_numpy()[header.kept]
    apart = np.abs(ours[1:, :n_columns, None] - theirs[1:, None]).max(axis=0)
    assert (apart.min(axis=0) < 1e-5).all() and (apart.min(axis=1) < 1e-5).all()


def test_fmripreps_cosines_beside_our_own_remove_no_more_than_either():
    ours = cosine_basis(2.0 * np.arange(200))
    data = np.random.default_rng(0).normal(size=(200, 3))
    both = np.hstack([ours, ours.round(10)])
    np.testing.assert_allclose(residualize(data, both), residualize(data, ours), atol=1e-6)
