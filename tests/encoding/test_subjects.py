"""From files to ranks, as volumes and on surfaces, and what is wrong with users' files."""

import shutil
from dataclasses import replace

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from mnemoflow import notes
from mnemoflow.encoding import group
from mnemoflow.encoding.analysis import decode_recall
from mnemoflow.encoding.data import inputs, work
from mnemoflow.encoding.data.reading import open_with_sites
from mnemoflow.encoding.features import compute_features
from mnemoflow.encoding.inference import relate_to_accuracy
from mnemoflow.encoding.output.maps import save_maps
from mnemoflow.encoding.output.plots import plot_reactivation
from mnemoflow.encoding.output.plots_maps import plot_maps
from mnemoflow.encoding.output.plots_models import ModelPlots
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.encoding.subject import analyze_subject
from mnemoflow.errors import InputError
from mnemoflow.io.files import load_arrays
from mnemoflow.io.tables import load_table
from mnemoflow.simulate.encoding.settings import Simulation
from mnemoflow.simulate.encoding.write import write
from mnemoflow.simulate.fmri.settings import SPACE

SIMULATION = Simulation(subjects=1, images=24, sets=1, video_s=60, reactivation=0.3)
EVENTS = "bids/sub-01/func/sub-01_task-{}_run-1_events.tsv"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("simulated")
    write(root, SIMULATION, 0)
    return root


@pytest.fixture
def root(original, tmp_path):
    return shutil.copytree(original, tmp_path / "my data")


def settings_for(root, **changes):
    usual = {"features": {"model": "gabor"}, "video": {}, "fit": {"features_per_voxel": 10}}
    return EncodingSettings(stimuli=root / "bids/stimuli", **usual | changes)


@pytest.fixture(scope="module")
def features(original):
    settings = settings_for(original)
    return compute_features(settings.stimuli, settings.features, True)[0]


def check_inputs(source, settings):
    units = inputs.plan(source, settings)
    inputs.check(source, settings, units)
    return units


def ranks_of(root, features, space=SPACE, **changes):
    settings = settings_for(root, **changes)
    (unit,) = check_inputs(replace(SIMULATION.source(root), space=space), settings)
    analyze_subject(unit, features, settings, 0, root / "decoded.npz")
    return group.gather_ranks([load_arrays(root / "decoded.npz")], settings.features)


def edit_events(root, task, change):
    path = root / EVENTS.format(task)
    change(pd.read_csv(path, sep="\t")).to_csv(path, sep="\t", index=False, na_rep="n/a")


def test_planted_reactivation_is_found_and_behaviour_follows_its_trial(root, features):
    frame = ranks_of(root, features).frame
    means = frame.iloc[:, 5:].mean()
    assert means[["posterior_finest", "anterior_coarsest", "g_precuneus_item"]].min() > 6
    assert means[["posterior_coarse", "g_oc-temp_lat-fusifor_coarse"]].abs().max() < 4
    events = pd.read_csv(root / EVENTS.format("retrieval"), sep="\t")
    expected = events[["stim_file", "probe", "correct"]].values.tolist()
    assert frame[["item", "probe", "correct"]].values.tolist() == expected


def test_video_improves_predictions_only_at_its_true_time(root, features):
    def accuracy(**changes):
        ranks_of(root, features, regions={"include": "calcarine"}, **changes)
        return load_arrays(root / "decoded.npz")["accuracy"][0].mean()

    with_video, without = accuracy(), accuracy(video=None)
    edit_events(root, "video", lambda events: events.assign(onset=events["onset"] + 8))
    assert with_video > without > accuracy()


def add_surfaces(root):
    """Write each hemisphere's cortical voxels as the vertices of a surface."""
    func = root / "fmriprep/sub-01/func"
    labels = np.asarray(nib.load(next(func.glob("*dseg.nii.gz"))).dataobj)
    for hemi, first in (("L", 11100), ("R", 12100)):
        inside = labels // 100 == first // 100
        for path in func.glob("*preproc_bold.nii.gz"):
            series = np.asarray(nib.load(path).dataobj, np.float32)[inside].T
            stem = f"{path.name.partition('_space')[0]}_hemi-{hemi}_space-fsnative_bold"
            image = nib.GiftiImage(darrays=list(map(nib.gifti.GiftiDataArray, series)))
            nib.save(image, func / f"{stem}.func.gii")
            shutil.copy(str(path).replace(".nii.gz", ".json"), func / f"{stem}.json")
        numbers = np.unique(labels[inside], return_inverse=True)[1]
        names = ["G_oc-temp_lat-fusifor", "G_pariet_inf-Angular", "G_precuneus", "S_calcarine"]
        colors = np.column_stack([50 * np.arange(1, 5), np.zeros((4, 3), dtype=int)])
        nib.freesurfer.write_annot(root / f"01.{hemi.lower()}h.annot", numbers, colors, names)
    return str(root / "{subject}.{hemi}.annot")


def test_surfaces_with_a_volume_hippocampus_give_the_volumes_ranks(root, features):
    regions = {"annotation": add_surfaces(root)}
    cortex = ranks_of(root, features, "fsnative", regions=regions).frame
    both = ranks_of(root, features, "fsnative", regions=regions | {"hippocampus_space": SPACE})
    pd.testing.assert_frame_equal(both.frame, ranks_of(root, features).frame)
    pd.testing.assert_frame_equal(cortex, both.frame[cortex.columns])
    assert "posterior_item" not in cortex
    with pytest.raises(InputError, match=r"regions\.annotation"):
        ranks_of(root, features, "fsnative")


def test_maps_put_each_voxels_value_where_it_was_decoded(root, features):
    def maps_of(space, regions, folder):
        settings = settings_for(root, regions=regions, fit={"model": "ridge"})
        (unit,) = inputs.plan(replace(SIMULATION.source(root), space=space), settings)
        runs, sites = open_with_sites(unit, features, settings)
        path = root / "decoded.npz"
        work.save_decoding(decode_recall(runs, features.layers(), settings, 0), path, sites)
        subjects = [(work.load_decoding(path), work.load_sites(path))]
        save_maps(subjects, settings.features, root / folder, root / "shown.npz")
        plot_maps(load_arrays(root / "shown.npz"), root / f"{folder}.png")
        return root / folder

    labels = np.asarray(nib.load(next(root.glob("fmriprep/sub-01/func/*dseg.nii.gz"))).dataobj)
    volumes = maps_of(SPACE, {}, "volumes")
    accuracy, ceiling, unique = (
        nib.load(volumes / f"sub-01_desc-{name}.nii.gz").get_fdata()
        for name in ("prediction_r", "ceiling_r", "unique_r2")
    )
    calcarine, fusiform, precuneus, silent = (labels == n for n in (11145, 11121, 11130, 11125))
    assert [accuracy[own].mean(axis=0).argmax() for own in (calcarine, fusiform)] == [0, 2]
    assert [unique[own][:, 1:].mean(axis=0).argmax() for own in (calcarine, fusiform)] == [0, 2]
    assert ceiling[precuneus].mean() > 0.7 > 0.4 > ceiling[silent].mean()
    assert not accuracy[labels == 0].any()
    np.testing.assert_array_equal(nib.load(volumes / "desc-ceiling_r.nii.gz").get_fdata(), ceiling)

    both = maps_of(
        "fsnative", {"annotation": add_surfaces(root), "hippocampus_space": SPACE}, "both"
    )
    right = nib.load(both / "sub-01_hemi-R_desc-ceiling_r.func.gii").darrays[0].data
    np.testing.assert_allclose(right, ceiling[labels // 100 == 121], atol=1e-5)
    hippocampus = nib.load(both / "sub-01_desc-ceiling_r.nii.gz").get_fdata()
    np.testing.assert_allclose(hippocampus, ceiling * np.isin(labels, [17, 53]), atol=1e-5)


@pytest.mark.parametrize("name", ["anat/sub-01", "ses-1/anat/sub-01_ses-1_acq-mprage_run-1"])
def test_the_segmentation_is_found_in_anat_for_runs_in_its_space(root, features, name):
    expected, subject = ranks_of(root, features).frame, root / "fmriprep/sub-01"
    anatomical = subject / f"{name}_desc-aparcaseg_dseg.nii.gz"
    anatomical.parent.mkdir(parents=True)
    for path in subject.glob("func/*aparcaseg*"):
        path.replace(anatomical)
    with pytest.raises(InputError, match=r"is not in the space of the runs.*`space: T1w`"):
        ranks_of(root, features)
    for path in subject.glob(f"func/*{SPACE}*"):
        path.rename(path.with_name(path.name.replace(SPACE, "T1w")))
    pd.testing.assert_frame_equal(ranks_of(root, features, "T1w").frame, expected)


def test_untidy_events_give_the_same_ranks(root, features):
    expected = ranks_of(root, features).frame

    def untidy(events):
        events["stim_file"] = "stimuli\\" + events["stim_file"].str.upper()
        return pd.concat([events, pd.DataFrame({"onset": [0.0]})]).sample(frac=1, random_state=0)

    edit_events(root, "encoding", untidy)
    edit_events(root, "retrieval", untidy)
    pd.testing.assert_frame_equal(ranks_of(root, features).frame, expected)


def test_unusable_trials_are_listed(root, features):
    def spoil(events):
        other = {"a": "b", "b": "a"}[events["stim_file"][0][7]]
        events.loc[0, "stim_file"] = f"{events['pair'][0]}{other}.png"
        events.loc[23, "onset"] += 25
        return events

    edit_events(root, "retrieval", spoil)
    with notes.recording() as seen:
        assert len(ranks_of(root, features).frame) == 22
    reasons = {each.item: each.reason for each in seen.exclusions}
    assert "never studied" in reasons["sub-01_task-retrieval_run-1, line 2"]
    assert "kept volumes" in reasons["sub-01_task-retrieval_run-1, line 25"]


def test_without_responses_the_analysis_stops_at_reactivation(root, features, tmp_path):
    edit_events(root, "retrieval", lambda events: events.drop(columns=["probe", "correct"]))
    with pytest.raises(InputError, match=r"retrieval\.correct_column"):
        ranks_of(root, features)
    ranks = ranks_of(root, features, retrieval={"correct_column": None})
    fits = relate_to_accuracy(ranks, EncodingSettings().statistics, "strict", 0)
    assert set(fits.models["status"]) == {"not fitted: there are no recognition responses"}
    ModelPlots(fits.contrasts, fits.models, 0.9, "strict").slopes(tmp_path / "slopes.png")
    means = group.subject_means(ranks)
    tests = group.reactivation_tests(means, EncodingSettings().statistics, 0)
    assert tests["p"].isna().all()
    plot_reactivation(tests, group.by_subject(means), 0.9, tmp_path / "reactivation.png")


def test_many_regions_get_an_overview(tmp_path):
    rng = np.random.default_rng(0)
    keys = [[f"region{number}" for number in range(76)], ["low", "high", "item"]]
    columns = pd.MultiIndex.from_product(keys, names=["region", "level"])
    means = pd.DataFrame(rng.normal(np.arange(228) < 6, 0.5, (12, 228)), columns=columns)
    tests = group.reactivation_tests(means, EncodingSettings().statistics, 0)
    plot_reactivation(tests, group.by_subject(means), 0.9, tmp_path / "reactivation.png")
    assert "every region's mean" in (tmp_path / "reactivation.json").read_text()


def test_missing_and_corrupt_stimuli_are_named_before_any_job(root):
    shown = pd.read_csv(root / EVENTS.format("encoding"), sep="\t")["stim_file"].unique()
    folder, source = root / "bids/stimuli", SIMULATION.source(root)
    for name in (shown[0], "clips.mp4"):
        (folder / name).write_bytes((folder / name).read_bytes()[:2000])
    with pytest.raises(InputError, match=f"(?s)clips.mp4: cannot be read.*{shown[0]}: cannot be"):
        check_inputs(source, settings_for(root))
    (folder / shown[1]).unlink()
    with pytest.raises(InputError, match=f"events.tsv, line .*'{shown[1]}' is not among"):
        check_inputs(source, settings_for(root))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"regions": {"include": "calcarin"}}, "Did you mean 'calcarine'"),
        ({"regions": {"labels": {"v1": 11145, "v2": 5}}}, "'v2', which no subject has"),
        ({"regions": {"segmentation": "sub-{subject}/aseg.nii"}}, "sub-01/aseg.nii: no such file"),
        ({"regions": {"segmentation": "sub-{subject}/aseg.mgz"}}, "own space, but the runs are in"),
        ({"regions": {"hippocampus_space": "T1w"}}, "only for fMRIPrep's surface runs"),
        ({"retrieval": {"trials": {"probe": "foil"}}}, "'lure', 'old'"),
        (
            {"retrieval": {"task": "encoding", "correct_column": None}},
            "both encoding and retrieval",
        ),
        ({"recognition": {"lure": "foil"}}, "recognition.lure"),
        ({"video": {"task": "encoding"}}, "is not a video"),
        ({"fit": {"folds": 10}}, "studied 24 images, and 10 folds need 30"),
    ],
)
def test_settings_that_do_not_fit_the_data(original, changes, message):
    with pytest.raises(InputError, match=message):
        check_inputs(SIMULATION.source(original), settings_for(original, **changes))


def test_the_demo_has_its_tables_and_figures(demo):
    folder = demo / "encoding_demo"
    coefficients = load_table(folder / "tables/coefficients.tsv")
    assert list(coefficients)[:6] == ["model", "term", "estimate", "ci_low", "ci_high", "p"]
    assert coefficients["model"].nunique() == 5
    assert len(list(folder.glob("figures/*.png"))) == 10
    accuracy = load_table(folder / "tables/prediction_accuracy.tsv")
    best = accuracy.loc[accuracy.groupby("region")["mean"].idxmax()].set_index("region")["level"]
    assert best[["posterior", "anterior"]].tolist() == ["finest", "coarsest"]
