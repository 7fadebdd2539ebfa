from types import SimpleNamespace

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

from mnemoflow import notes
from mnemoflow.cmr.data.atlas import FSL_FILES, paper_atlas
from mnemoflow.cmr.data.regions import load_regions
from mnemoflow.cmr.settings import Region
from mnemoflow.cmr.subjects import SubjectSignal, pool_subjects
from mnemoflow.errors import InputError
from mnemoflow.io.fmri.grid import Grid, Mask

GRID = Grid((6, 1, 1), np.eye(4))
NAMES = {
    "Juelich": [
        "GM Amygdala_centromedial group L",
        "GM Hippocampus cornu ammonis L",
        "GM Hippocampus dentate gyrus L",
        "GM Hippocampus subiculum R",
        "GM Hippocampus entorhinal cortex L",
    ],
    "HarvardOxford": [
        "Parahippocampal Gyrus, anterior division",
        "Parahippocampal Gyrus, posterior division",
        "Temporal Fusiform Cortex, anterior division",
        "Temporal Fusiform Cortex, posterior division",
        "Temporal Occipital Fusiform Cortex",
    ],
}


def image(path, *volumes):
    values = np.array(volumes, dtype=np.float32).T.reshape(6, 1, 1, -1)
    nib.save(nib.Nifti1Image(values, np.eye(4)), path)
    return path


def write_mirror(mirror, percent, affine):
    """Write atlases as FSL does, from percentages (x, y, z, 5) by atlas."""
    (mirror / "fsl").mkdir(parents=True)
    for atlas, (volumes, listing) in FSL_FILES.items():
        nib.save(nib.Nifti1Image(percent[atlas].astype(np.uint8), affine), mirror / "fsl" / volumes)
        labels = "".join(f'<label index="{k}">{n}</label>' for k, n in enumerate(NAMES[atlas]))
        (mirror / "fsl" / listing).write_text(f"<atlas><data>{labels}</data></atlas>")


@pytest.mark.parametrize(
    ("volumes", "options", "expected"),
    [
        ([[0, 255, 255, 0, 0, 0]], {}, [1, 2]),
        ([[0, 17, 53, 4, 17, 0]], {"labels": [17, 53]}, [1, 2, 4]),
        ([[0, 0.24, 0.25, 0.9, 0, 0]], {}, [2, 3]),
        ([[0, 0.24, 0.25, 0.9, 0, 0]], {"min_probability": 0.5}, [3]),
        (
            [[1, 24, 25, 0, 0, 0], [0, 0, 0, 99, 0, 0], [0, 9, 0, 0, 80, 0]],
            {"volumes": [0, 2]},
            [2, 4],
        ),
    ],
)
def test_each_kind_of_image(tmp_path, volumes, options, expected):
    region = Region(image=image(tmp_path / "a.nii", *volumes), **options)
    assert np.flatnonzero(load_regions({"a": region}, GRID).labels).tolist() == expected


def test_the_first_region_keeps_an_overlap(tmp_path):
    path = image(tmp_path / "a.nii", [1, 1, 2, 2, 3, 0])
    regions = {
        "front": Region(image=path, labels=[1, 2], structure="cortex"),
        "back": Region(image=path, labels=[2, 3]),
    }
    found = load_regions(regions, GRID)
    assert found.labels.ravel().tolist() == [1, 1, 1, 1, 2, 0]
    assert found.structures == ("cortex", "back")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no binary mask"),
        ({"labels": 9}, "none of its voxels"),
        ({"volumes": 1}, "no volume 1"),
    ],
)
def test_a_doubtful_region_is_refused(tmp_path, options, message):
    region = Region(image=image(tmp_path / "a.nii", [0, 17, 53, 4, 0, 0]), **options)
    with pytest.raises(InputError, match=f"Region 'a'.*a.nii.*{message}"):
        load_regions({"a": region}, GRID)


def test_the_papers_regions_are_the_same_from_a_mirror_and_from_nilearn(tmp_path, monkeypatch):
    percent = {atlas: np.zeros((6, 1, 1, 5)) for atlas in NAMES}
    percent["Juelich"][[0, 1, 2, 3], 0, 0, [0, 3, 4, 1]] = [90, 25, 40, 24]
    percent["HarvardOxford"][[2, 4, 5], 0, 0, [0, 3, 4]] = [60, 30, 90]
    write_mirror(tmp_path, percent, np.eye(4))
    for atlas, name in (("Juelich", "juelich"), ("HarvardOxford", "harvard_oxford")):
        maps = nib.Nifti1Image(percent[atlas], np.eye(4))
        fetched = SimpleNamespace(maps=maps, labels=["Background", *NAMES[atlas]])
        monkeypatch.setattr(f"nilearn.datasets.fetch_atlas_{name}", lambda *_, f=fetched, **__: f)
    for mirror in (tmp_path, None):
        assert paper_atlas(mirror)[0].ravel().tolist() == [0, 1, 3, 0, 6, 0]


def test_a_failed_download_says_which_files_to_put_where(monkeypatch):
    def offline(*_, **__):
        raise ConnectionError

    monkeypatch.setattr("nilearn.datasets.fetch_atlas_juelich", offline)
    with pytest.raises(InputError, match=r"Juelich-prob-2mm\.nii\.gz.*<mirror>/fsl/"):
        paper_atlas(None)


def test_a_voxel_missing_or_constant_in_one_subject_is_listed():
    def subject(inside, signal):
        return SubjectSignal(None, np.array(signal), Mask(GRID, np.reshape(inside, (6, 1, 1)) > 0))

    subjects = {
        "01": subject([1, 1, 1, 1, 0, 0], [[1.0, 2, 0, 4]]),
        "02": subject([0, 1, 1, 1, 0, 0], [[5.0, 6, 7]]),
        "no signal": subject([0, 1, 0, 0, 0, 0], [[0.0]]),
    }
    with notes.recording() as seen:
        signal, mask = pool_subjects(subjects)
    assert np.flatnonzero(mask.inside).tolist() == [1, 3]
    assert signal.tolist() == [[2, 4], [5, 7], [0, 0]]
    assert seen.exclusions[0].item == "2 in the regions"


@pytest.mark.parametrize(("order", "least"), [(1, 0.25), (3, 0.5)])
def test_an_interpolated_region_is_cut_and_its_size_stated(tmp_path, order, least):
    cube = np.pad(np.ones((4, 4, 4), np.float32), 4)
    blurred = ndimage.shift(cube, (0.3, 0.2, 0.4), order=order)
    nib.Nifti1Image(blurred, np.eye(4)).to_filename(tmp_path / "roi.nii")
    with notes.recording() as seen:
        found = load_regions({"a": Region(image=tmp_path / "roi.nii")}, Grid(cube.shape, np.eye(4)))
    assert (found.labels == (blurred >= least)).all()
    assert f"Using the {found.labels.sum()} voxels of at least {least}" in seen.warnings[0]
