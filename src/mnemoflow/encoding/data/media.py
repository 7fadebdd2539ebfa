"""Read images and video frames as a viewer would see them, as square RGB arrays."""

import io
import subprocess
import tempfile
import warnings
from collections.abc import Generator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageCms, ImageOps

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.io.files import require_file

Pixels = NDArray[np.uint8]

_IMAGE_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "GIF", "WEBP", "PPM")
_VIDEO_FORMATS = "mov,avi,matroska,mpeg,mpegvideo,asf,ogg"  # none of them can name other files
_ALLOWED_INPUTS = ("-protocol_whitelist", "file", "-format_whitelist", _VIDEO_FORMATS)
_LONGEST_VIDEO_S = 4 * 3600


def read_image(path: Path, size: int, background: int = 255) -> Pixels:
    """An image (size, size, 3) in sRGB, upright, with grey level `background` behind it."""
    require_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(path, formats=_IMAGE_FORMATS) as stored:
                if stored.format != "MPO" and getattr(stored, "n_frames", 1) > 1:
                    notes.warn(f"{path}: has several frames. Only the first is used.")
                image = _as_srgb(ImageOps.exif_transpose(stored), background, path)
    except Exception as error:  # Decoders fail in many ways on a damaged file.
        raise InputError(f"{path}: cannot be read as an image ({error}). Replace it.") from None
    return np.asarray(image.resize((size, size), Image.Resampling.BICUBIC))


def _as_srgb(image: Image.Image, background: int, path: Path) -> Image.Image:
    profile = image.info.get("icc_profile")
    if image.mode.startswith(("I", "F")):  # deep greys, which convert() would clip at 255
        values = np.asarray(image, dtype=float)
        white = (
            1 if image.mode == "F" and values.max() <= 1 else 255 if image.mode == "F" else 65535
        )
        image = Image.fromarray(np.round(255 * np.clip(values / white, 0, 1)).astype(np.uint8))
    alpha = image.convert("RGBA").getchannel("A") if image.has_transparency_data else None
    if image.mode not in ("CMYK", "L", "RGB"):
        image = image.convert("L") if image.mode in ("1", "LA") else image.convert("RGBA")
        image = image.convert("RGB") if image.mode == "RGBA" else image
    if profile:
        try:
            target = ImageCms.createProfile("sRGB")
            embedded = ImageCms.ImageCmsProfile(io.BytesIO(profile))
            image = ImageCms.profileToProfile(image, embedded, target, outputMode="RGB") or image
        except (ImageCms.PyCMSError, OSError):
            notes.warn(f"{path}: its colour profile cannot be used, so it is read as sRGB.")
    image = image.convert("RGB")
    if alpha is None:
        return image
    return Image.composite(image, Image.new("RGB", image.size, (background,) * 3), alpha)


def read_frames(path: Path, size: int, frames_per_s: float) -> Generator[Pixels, None, None]:
    """A video's frames (size, size, 3). Frame k is the one shown at (k + 0.5) / `frames_per_s`."""
    from imageio_ffmpeg import get_ffmpeg_exe

    command = [
        *(get_ffmpeg_exe(), "-nostdin", "-v", "error", "-xerror", "-threads", "1"),
        *_ALLOWED_INPUTS,
        *("-i", f"file:{require_file(path)}", "-map", "0:v:0", "-filter_threads", "1"),
        *("-vf", f"fps={frames_per_s},scale={size}:{size}:flags=bicubic+accurate_rnd+bitexact"),
        *("-f", "rawvideo", "-pix_fmt", "rgb24", "-"),
    ]
    count, frame_bytes = 0, 3 * size**2
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as decoder,
    ):
        assert decoder.stdout is not None
        while len(frame := decoder.stdout.read(frame_bytes)) == frame_bytes:
            count += 1
            if count > _LONGEST_VIDEO_S * frames_per_s:
                raise InputError(f"{path}: lasts over {_LONGEST_VIDEO_S // 3600} hours. Cut it.")
            yield np.frombuffer(frame, np.uint8).reshape(size, size, 3)
        failed = decoder.wait()
        log.seek(0)
        complaints = log.read().decode(errors="replace").strip().splitlines()
    if failed or complaints or not count:
        cause = complaints[0].rpartition("] ")[2] if complaints else "it has no frames"
        raise InputError(f"{path}: cannot be read as a video ({cause}). Replace it.")
