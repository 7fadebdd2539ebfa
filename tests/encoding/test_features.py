"""Reading stimuli as a person sees them, and the features that need no network."""

import sys

import numpy as np
import pytest
from PIL import Image, ImageCms
from pydantic import ValidationError

from mnemoflow import notes
from mnemoflow.encoding.data.media import read_frames, read_image
from mnemoflow.encoding.data.stimuli import Catalog
from mnemoflow.encoding.data.work import Features
from mnemoflow.encoding.features import compute_features
from mnemoflow.encoding.gabor import gabor_features, passband
from mnemoflow.encoding.settings import GABOR_CYCLES, FeatureSettings
from mnemoflow.errors import InputError
from mnemoflow.simulate.encoding.stimuli import textures, write_video

GABOR = FeatureSettings(model="gabor")
QUADRANTS = np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [128, 128, 128]]], dtype=np.uint8)


def picture():
    return Image.fromarray(QUADRANTS.repeat(32, axis=0).repeat(48, axis=1))


def corners(path, **options):
    return read_image(path, 64, **options)[16::32, 16::32].astype(int)


@pytest.mark.parametrize(
    ("mode", "name"),
    [("RGB", "a.jpg"), ("CMYK", "a.jpg"), ("CMYK", "a.tif"), ("P", "a.gif"), ("RGBA", "a.png")],
)
def test_colour_modes(tmp_path, mode, name):
    image = picture().quantize() if mode == "P" else picture().convert(mode)
    image.save(tmp_path / name)
    np.testing.assert_allclose(corners(tmp_path / name), QUADRANTS, atol=3)


@pytest.mark.parametrize(
    ("dtype", "white", "name"), [("u1", 255, "a.png"), ("u2", 65535, "a.png"), ("f4", 1, "a.tif")]
)
def test_greys_of_any_depth(tmp_path, dtype, white, name):
    greys = np.array([[0, 0.2], [0.6, 1]])
    Image.fromarray((greys * white).repeat(32, 0).repeat(32, 1).astype(dtype)).save(tmp_path / name)
    np.testing.assert_allclose(corners(tmp_path / name), np.dstack([255 * greys] * 3), atol=1)


@pytest.mark.parametrize("kind", ["RGBA", "LA", "palette"])
def test_what_is_transparent_shows_the_background(tmp_path, kind):
    image = picture().convert("RGBA")
    image.paste((0, 0, 0, 0), (0, 0, 48, 32))
    (image.quantize() if kind == "palette" else image.convert(kind)).save(tmp_path / "a.png")
    assert corners(tmp_path / "a.png")[0, 0].tolist() == [255] * 3
    seen = corners(tmp_path / "a.png", background=90)
    assert (seen[0, 0].tolist(), seen[1, 1].tolist()) == ([90] * 3, [128] * 3)


@pytest.mark.parametrize(("orientation", "turns"), [(6, 1), (3, 2), (8, 3)])
def test_a_camera_rotation_is_undone(tmp_path, orientation, turns):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(np.rot90(picture(), turns)).save(tmp_path / "a.jpg", exif=exif)
    np.testing.assert_allclose(corners(tmp_path / "a.jpg"), QUADRANTS, atol=3)


def test_an_embedded_profile_is_applied(tmp_path):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = srgb.replace(b"rXYZ", b"....").replace(b"bXYZ", b"rXYZ").replace(b"....", b"bXYZ")
    picture().save(tmp_path / "a.png", icc_profile=swapped)
    np.testing.assert_allclose(corners(tmp_path / "a.png"), QUADRANTS[..., ::-1], atol=3)


def test_video_frames_come_at_their_times_and_a_cut_file_is_named(tmp_path):
    path = tmp_path / "-my clip: é.mkv"
    write_video(np.full((3, 32, 32), [[[40]], [[120]], [[200]]], dtype=np.uint8), path)
    greys = [frame.mean() for frame in read_frames(path, 224, 3)]
    np.testing.assert_allclose(greys, np.repeat([40, 120, 200], 12), atol=2)
    path.write_bytes(path.read_bytes()[: -path.stat().st_size // 4])
    with pytest.raises(InputError, match=r"é\.mkv: cannot be read as a video"):
        list(read_frames(path, 224, 3))


def test_gabor_features_equal_filtering_at_full_resolution():
    grey = textures(1, np.random.default_rng(0))[0]
    ours = gabor_features(np.dstack([grey] * 3)[None], list(GABOR_CYCLES), 4)
    frequencies, spectrum = np.fft.fftfreq(224, 1 / 224), np.fft.fft2(grey - grey.mean())
    for cycles, layer in zip(GABOR_CYCLES.values(), ours, strict=True):
        gains = [passband(cycles, k, frequencies, frequencies) for k in range(8)]
        amplitudes = 2 * np.abs(np.fft.ifft2(spectrum * gains))
        expected = amplitudes.reshape(8, 4, 56, 4, 56).mean(axis=(2, 4))
        np.testing.assert_allclose(layer[0], expected.ravel(), rtol=0.02, atol=0.02)


def test_a_grating_excites_its_own_frequency_orientation_and_place():
    image = np.full((224, 224), 128.0)
    image[:75, 149:] += 40 * np.cos(2 * np.pi * 28 * np.arange(75) / 224)[:, None]
    layers = gabor_features(np.dstack([image] * 3)[None].astype(np.uint8), list(GABOR_CYCLES), 3)
    energy = np.reshape(layers, (4, 8, 3, 3))
    assert np.unravel_index(energy.argmax(), energy.shape) == (1, 4, 0, 2)
    assert energy.max() == pytest.approx(40, rel=0.2)


def test_features_are_stored_by_name_and_a_corrupt_file_fails_only_when_asked_for(tmp_path):
    images = textures(3, np.random.default_rng(1))
    (tmp_path / "sub").mkdir()
    for name, image in zip(["a.png", "b.png", "sub/c.PNG"], images, strict=True):
        Image.fromarray(image).save(tmp_path / name)
    (tmp_path / "b.png").write_bytes((tmp_path / "b.png").read_bytes()[:500])
    (tmp_path / "._a.png").write_bytes(b"left by a Mac")
    with notes.recording() as seen:
        compute_features(tmp_path, GABOR, False)[0].save(tmp_path / "features.npz")
    assert [each.item for each in seen.exclusions] == ["b.png"]
    features = Features.load(tmp_path / "features.npz")
    (expected,) = gabor_features(np.dstack([images[2]] * 3)[None], ["cycles28"], 3)
    ours = features.layer(1)[features.rows("sub/c.PNG")]
    np.testing.assert_allclose(ours, np.log1p(expected), atol=1e-5)
    with pytest.raises(InputError, match=r"b\.png: cannot be read as an image"):
        features.rows("b.png")


def test_precomputed_features(tmp_path):
    settings = FeatureSettings(model="precomputed", levels={"low": "x"})
    np.savez(tmp_path / "a.jpg.npz", x=[[-3, 0], [1, 2]])
    np.savez(tmp_path / "clip.mp4.npz", x=np.ones((6, 4)))
    features, _ = compute_features(tmp_path, settings, True)
    assert features.counts == {"a.jpg": 1, "clip.mp4": 6}
    np.testing.assert_allclose(features.layer(0)[0], np.log([1 / 4, 1, 2, 3]), atol=1e-6)
    np.savez(tmp_path / "b.jpg.npz", x=[1, 2, 3])
    with pytest.raises(InputError, match=r"b.jpg.npz: has layers of \[3\] features"):
        compute_features(tmp_path, settings, True)


def test_names_match_as_people_type_them_but_never_ambiguously():
    catalog = Catalog(["set 1/Café.JPG", "a.png", "A.png"])
    for typed in ("set 1\\Café.JPG", "./set 1/cafe\u0301.jpg", "stimuli/set 1/Café.JPG"):
        assert catalog.match(typed, "here") == "set 1/Café.JPG"
    assert catalog.match("A.png", "here") == "A.png"
    with pytest.raises(InputError, match=r"here: the stimulus 'a\.PNG'"):
        catalog.match("a.PNG", "here")


def test_a_network_without_the_extra_gives_the_install_command(tmp_path, monkeypatch):
    picture().save(tmp_path / "a.png")
    monkeypatch.setitem(sys.modules, "timm", None)
    with pytest.raises(InputError, match="uv sync --extra dnn"):
        compute_features(tmp_path, FeatureSettings(), False)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "resnet18"}, "needs `levels`"),
        ({"model": "gabor", "levels": {"low": "conv1"}}, "layers of `gabor`"),
        ({"levels": {"low": "a", "high": "a"}}, "named twice"),
        ({"levels": {"low_level": "a"}}, "cannot name a level"),
    ],
)
def test_levels_must_fit_the_model(settings, message):
    with pytest.raises(ValidationError, match=message):
        FeatureSettings(**settings)
