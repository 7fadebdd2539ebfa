import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.discovery import find_runs, plan_subjects
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.fmri.settings import FMRI_PLAN_KEYS, FmriSettings
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit
from tests.fmri.files import stand_ins, write

MNI = "MNI152NLin2009cAsym"
BOLD = "desc-preproc_bold.nii.gz"


def put(root, *names):
    """Create empty files in the folders where BIDS expects them."""
    for name in names:
        levels = [part for part in name.split("_") if part.startswith(("sub-", "ses-"))]
        write(root.joinpath(*levels, "func", name))


def dataset(root, *stems, **options):
    put(root / "bids", *(f"{s}_{end}" for s in stems for end in ("bold.nii.gz", "events.tsv")))
    put(root / "prep", *(f"{stem}_space-{MNI}_{BOLD}" for stem in stems))
    return Source(bids=root / "bids", fmriprep=root / "prep", **options)


@pytest.fixture
def layout(shared, tmp_path):
    return lambda name: stand_ins(shared / "data/fmriprep_layouts" / name, tmp_path / name)


@pytest.mark.parametrize(
    ("name", "n_runs"),
    [("v20.2.0rc0_ds000001", 3), ("v21.0.1_ds000001", 3), ("v21.0.2_ds001748", 6)],
)
def test_real_layouts_are_paired(layout, name, n_runs):
    root = layout(name)
    runs = find_runs(Source(fmriprep=root, space=MNI))
    assert len(runs) == n_runs
    assert {run.bold for run in runs} == set(root.rglob(f"*space-{MNI}*{BOLD}"))
    for run in runs:
        stem, prefix = run.bold.name.split("_space-")[0], run.bold.name.removesuffix(BOLD)
        assert run.confounds.name == f"{stem}_desc-confounds_timeseries.tsv"
        assert run.mask.name == f"{prefix}desc-brain_mask.nii.gz"
        assert run.segmentation.name == f"{prefix}desc-aparcaseg_dseg.nii.gz"
        assert [path.name for path in run.sidecars] == [f"{prefix}desc-preproc_bold.json"]


@pytest.mark.parametrize(("space", "entity"), [("T1w", "_space-T1w"), ("func", "")])
def test_other_spaces_get_their_own_masks(layout, space, entity):
    runs = find_runs(Source(fmriprep=layout("v21.0.1_ds000001"), space=space))
    stem = "sub-01_task-balloonanalogrisktask_run-2"
    assert runs[1].bold.name == f"{stem}{entity}_{BOLD}"
    assert runs[1].mask.name == f"{stem}{entity}_desc-brain_mask.nii.gz"


@pytest.mark.parametrize("name", ["v20.2.0rc0_ds000001", "v21.0.1_ds000001"])
def test_hemispheres_are_paired_in_either_order_of_entities(layout, name):
    runs = find_runs(Source(fmriprep=layout(name), space="fsaverage5"))
    assert [run.run for run in runs] == ["1", "2", "3"]
    for run in runs:
        assert run.is_surface and run.mask is None
        assert run.bold_right.name == run.bold.name.replace("hemi-L", "hemi-R") != run.bold.name
        assert f"run-{run.run}" in run.confounds.name


def test_real_events_pair_with_real_derivatives(layout, shared):
    source = Source(bids=shared / "data/ds001748", fmriprep=layout("v21.0.2_ds001748"), space=MNI)
    units = plan_subjects(source, FmriSettings(), "autobio")
    assert [runs_of(unit)[0].events.name for unit in units] == [
        "sub-adult01_task-autobio_events.tsv",
        "sub-adult02_task-autobio_events.tsv",
    ]


def test_minimal_output_is_explained(layout):
    with pytest.raises(InputError, match=r"no preprocessed BOLD.*--level full"):
        find_runs(Source(fmriprep=layout("v23.2.1_ds003789_minimal"), space=MNI))


@pytest.mark.parametrize("space", [None, "MNI"])
def test_an_open_or_wrong_space_lists_the_choices(layout, space):
    with pytest.raises(InputError, match=f"'{MNI}', 'T1w', 'fsaverage5', 'func'"):
        find_runs(Source(fmriprep=layout("v21.0.1_ds000001"), space=space))


def test_resolutions_must_be_chosen(tmp_path):
    put(tmp_path, *(f"sub-01_task-a_space-{MNI}_{res}{BOLD}" for res in ("", "res-1_", "res-02_")))
    with pytest.raises(InputError, match="'1', '2', 'none'"):
        find_runs(Source(fmriprep=tmp_path))
    for options in ({"entities": {"resolution": "2"}}, {"space": f"{MNI}:res-2"}):
        (run,) = find_runs(Source(fmriprep=tmp_path, **options))
        assert "res-02" in run.bold.name
    (run,) = find_runs(Source(fmriprep=tmp_path, entities={"res": "none"}))
    assert "res-" not in run.bold.name


def test_echoes_and_parts_are_one_run(tmp_path):
    put(
        tmp_path,
        *(f"sub-01_task-a_echo-{n}_part-{p}_{BOLD}" for n in "12" for p in ("mag", "phase")),
    )
    with pytest.raises(InputError, match=r"'echo' entity: '1', '2'"):
        find_runs(Source(fmriprep=tmp_path))
    (run,) = find_runs(Source(fmriprep=tmp_path, entities={"echo": "2"}))
    assert "echo-2_part-mag" in run.bold.name

    put(tmp_path, f"sub-01_task-a_part-mag_{BOLD}")
    put(tmp_path, *(f"sub-01_task-a_echo-{n}_events.tsv" for n in "12"))
    (run,) = find_runs(Source(fmriprep=tmp_path))
    assert run.bold.name == f"sub-01_task-a_part-mag_{BOLD}"
    assert run.events.name == "sub-01_task-a_echo-1_events.tsv"


def test_a_filter_spares_tasks_without_the_entity(tmp_path):
    stems = ("sub-01_task-a_acq-x", "sub-01_task-a_acq-y", "sub-01_task-b")
    runs = find_runs(dataset(tmp_path, *stems, entities={"acq": "y"}))
    assert [run.events.name for run in runs] == [f"{stem}_events.tsv" for stem in stems[1:]]


def test_inheritance_and_the_legacy_folder(tmp_path):
    put(tmp_path / "out/fmriprep", *(f"sub-01_task-a_run-{n}_{BOLD}" for n in (1, 2)))
    general = write(tmp_path / "bids/task-a_events.tsv")
    sidecar = write(tmp_path / "bids/task-a_bold.json")
    write(tmp_path / "bids/task-b_bold.json")
    put(tmp_path / "bids", "sub-01_task-a_run-02_events.tsv", "sub-01_task-a_run-02_bold.json")
    first, second = find_runs(Source(bids=tmp_path / "bids", fmriprep=tmp_path / "out"))
    assert (first.events, first.sidecars) == (general, (sidecar,))
    assert second.events.name == "sub-01_task-a_run-02_events.tsv"
    assert [path.name for path in second.sidecars] == [
        sidecar.name,
        "sub-01_task-a_run-02_bold.json",
    ]


def test_a_run_never_borrows_the_events_of_another(tmp_path):
    source = dataset(tmp_path, "sub-01_task-a", "sub-01_task-a_acq-x")
    next(source.bids.rglob("*acq-x_events.tsv")).unlink()
    assert [run.events is None for run in find_runs(source)] == [False, True]


def test_two_files_for_one_role_are_refused(tmp_path):
    source = dataset(tmp_path, "sub-01_task-a")
    names = (f"sub-01_task-a_desc-confounds_{kind}.tsv" for kind in ("regressors", "timeseries"))
    put(source.fmriprep, *names)
    with pytest.raises(InputError, match="all fit one run"):
        find_runs(source)


ACQUISITIONS = st.tuples(
    st.sampled_from(["sub-1", "sub-01", "sub-10"]),
    st.sampled_from(["", "_ses-1", "_ses-10"]),
    st.sampled_from(["_task-a", "_task-ab"]),
    st.sampled_from(["", "_acq-mb", "_acq-mb4"]),
    st.sampled_from(["", "_dir-AP", "_dir-PA"]),
    st.sampled_from(["", "_run-01", "_run-02", "_run-10"]),
).map("".join)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.sets(ACQUISITIONS, min_size=1, max_size=12), st.booleans())
def test_any_mix_of_entities_is_paired_and_named_uniquely(stems, legacy):
    def derived(stem):
        return stem.replace("run-0", "run-") if legacy else stem

    confounds = f"desc-confounds_{'regressors' if legacy else 'timeseries'}.tsv"
    with tempfile.TemporaryDirectory() as folder:
        raw, prep = Path(folder, "raw"), Path(folder, "prep")
        for stem in stems:
            put(raw, f"{stem}_events.tsv", f"{stem}_bold.nii.gz")
            put(prep, f"{derived(stem)}_{confounds}")
            for space in (f"{MNI}_res-2", "T1w"):
                for end in (BOLD, "desc-brain_mask.nii.gz"):
                    put(prep, f"{derived(stem)}_space-{space}_{end}")
        with notes.recording() as seen:
            runs = find_runs(Source(bids=raw, fmriprep=prep, space=MNI))

    assert not seen.exclusions
    assert len({run.label for run in runs}) == len(runs) == len(stems)
    for run in runs:
        stem = derived(run.events.name.removesuffix("_events.tsv"))
        assert run.bold.name == f"{stem}_space-{MNI}_res-2_{BOLD}"
        assert run.mask.name == f"{stem}_space-{MNI}_res-2_desc-brain_mask.nii.gz"
        assert run.confounds.name == f"{stem}_{confounds}"


def test_what_is_missing_is_left_out_and_listed(tmp_path):
    stems = [f"sub-01_task-a_run-{n}" for n in (10, 2, 3, 4, 5)]
    source = dataset(tmp_path, *stems, "sub-01_task-b", "sub-02_task-a")
    next(source.fmriprep.rglob("*run-3*")).unlink()
    next(source.bids.rglob("*run-4_events.tsv")).unlink()
    chosen = FmriSettings(exclude_runs="sub-01_task-a_run-5")
    visible = chosen._only({"subjects", "exclude_subjects", *FMRI_PLAN_KEYS})
    with notes.recording() as seen:
        (unit,) = plan_subjects(source, visible, ["a", "b"])
    assert [run.run for run in runs_of(Unit.from_json(unit.to_json()), "a")] == ["2", "10"]
    assert {(item.item, item.reason) for item in seen.exclusions} == {
        ("sub-01_task-a_run-3", "no preprocessed BOLD was found for it"),
        ("sub-01_task-a_run-4", "it has no events file"),
        ("sub-01_task-a_run-5", "named in exclude_runs"),
        ("02", "no usable run of the task 'b'"),
    }
    assert len(plan_subjects(source, FmriSettings(), "a", optional_tasks=["b"])) == 2


def test_no_subject_vanishes_unlisted(tmp_path):
    source = dataset(tmp_path, "sub-01_task-a", "sub-02_task-b", space=MNI)
    put(source.bids, "sub-03_task-a_events.tsv")
    put(source.fmriprep, f"sub-04_task-a_space-T1w_{BOLD}")
    with notes.recording() as seen:
        (unit,) = plan_subjects(source, FmriSettings(exclude_subjects="03"), "a")
    assert unit.subject == "01"
    listed = sorted(item.item for item in seen.exclusions)
    assert listed == ["02", "03", "04", "sub-03_task-a", "sub-04_task-a"]


def test_sessions_can_be_chosen(tmp_path):
    source = dataset(tmp_path, "sub-01_ses-01_task-a", "sub-01_ses-02_task-a")
    (unit,) = plan_subjects(source, FmriSettings(sessions="02"))
    assert [run.label for run in runs_of(unit)] == ["sub-01_ses-02_task-a_run-1"]


@pytest.mark.parametrize(
    ("tasks", "options", "message"),
    [
        ("recal", {}, "no run of the task 'recal'. Its tasks are 'recall'"),
        (None, {"sessions": "1"}, "`sessions` names '1', but the data have '01'"),
        (None, {"exclude_runs": "sub-01_task-recall"}, "Did you mean 'sub-01_ses-01_task-recall"),
    ],
)
def test_settings_that_name_nothing_are_refused(tmp_path, tasks, options, message):
    with pytest.raises(InputError, match=message):
        plan_subjects(
            dataset(tmp_path, "sub-01_ses-01_task-recall"), FmriSettings(**options), tasks
        )


def test_missing_halves_of_a_data_set_are_explained(tmp_path):
    source = dataset(tmp_path, "sub-01_task-a")
    with pytest.raises(InputError, match="`bids` at the raw data"):
        plan_subjects(Source(fmriprep=source.fmriprep), FmriSettings(), "a")
    assert plan_subjects(
        Source(fmriprep=source.fmriprep), FmriSettings(), "a", events_optional=["a"]
    )
    with pytest.raises(InputError, match="needs preprocessed fMRI"):
        plan_subjects(Source(bids=source.bids), FmriSettings())


def test_an_unfetched_link_matters_only_if_it_is_analysed(tmp_path):
    source = dataset(tmp_path, "sub-01_task-a", "sub-02_task-a")
    link = next(source.fmriprep.rglob("sub-02*.nii.gz"))
    link.unlink()
    link.symlink_to("../../.git/annex/objects/absent")
    assert len(plan_subjects(source, FmriSettings(subjects="01"))) == 1
    with pytest.raises(InputError, match=r"sub-02.*never downloaded"):
        plan_subjects(source, FmriSettings())


def test_discovery_imports_no_numerical_library():
    code = "import sys, mnemoflow.io.fmri.discovery; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "nibabel"} & set(loaded)


@pytest.mark.parametrize("stray", [f"space-T1w_{BOLD}", f"space-{MNI}_{BOLD.removesuffix('.gz')}"])
def test_a_fault_in_an_excluded_subjects_files_stops_nothing(tmp_path, stray):
    source = dataset(tmp_path, "sub-01_task-a", "sub-02_task-a")
    put(source.fmriprep, f"sub-02_task-a_{stray}")
    with pytest.raises(InputError):
        plan_subjects(source, FmriSettings())
    with notes.recording() as seen:
        (unit,) = plan_subjects(source, FmriSettings(exclude_subjects="02"))
    assert unit.subject == "01" and [item.item for item in seen.exclusions] == ["02"]
