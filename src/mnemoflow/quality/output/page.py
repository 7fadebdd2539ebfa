"""A picture that is filled from the top with text, pixels and small charts.

There may be hundreds, and Pillow draws one several times as fast as matplotlib.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import matplotlib as mpl
import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

WIDTH_PX, LINE_PX = 1000, 17
_TEXT_PX = 12
_MOST_LINES = 4
_FINER = 3  # Pillow draws lines without smoothing, so charts are drawn large and then reduced.


@cache
def _font(size_px: int, bold: bool) -> ImageFont.FreeTypeFont:
    path = Path(mpl.get_data_path(), "fonts/ttf", f"DejaVuSans{'-Bold' * bold}.ttf")
    return ImageFont.truetype(path, size_px, layout_engine=ImageFont.Layout.BASIC)


class Chart:
    """Marks in the units of the data, between the limits `x` and `y`."""

    def __init__(self, size_px: tuple[int, int], x: Sequence[float], y: Sequence[float]) -> None:
        self.size_px, self._x, self._y = size_px, x, y
        self._image = Image.new("RGB", (_FINER * size_px[0], _FINER * size_px[1]), "white")
        self._draw = ImageDraw.Draw(self._image, "RGBA")

    def to_pixels(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """(points, 2), from the top left corner."""
        across = (np.asarray(x) - self._x[0]) / (self._x[1] - self._x[0])
        down = (self._y[1] - np.asarray(y)) / (self._y[1] - self._y[0])
        return np.column_stack(np.broadcast_arrays(across, down)) * self.size_px

    def line(self, x: ArrayLike, y: ArrayLike, color: str, width_px: float = 1) -> None:
        points = _FINER * self.to_pixels(x, y)
        self._draw.line(points.ravel().tolist(), color, round(_FINER * width_px))

    def dashes(self, x: ArrayLike, y: ArrayLike, color: str, width_px: float = 1) -> None:
        points = self.to_pixels(x, y)
        along_px = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
        for start_px in np.arange(0, along_px[-1], 10):
            dash = [np.interp(start_px + np.arange(0, 7, 2), along_px, own) for own in points.T]
            ends = _FINER * np.column_stack(dash)
            self._draw.line(ends.ravel().tolist(), color, round(_FINER * width_px))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, color: str) -> None:
        edge = np.vstack([self.to_pixels(x, low), self.to_pixels(x, high)[::-1]])
        self._draw.polygon((_FINER * edge).ravel().tolist(), color)

    def finish(self) -> Image.Image:
        return self._image.reduce(_FINER)


class Page:
    """Positions are pixels from the left edge, and below `depth_px`, which callers move down."""

    def __init__(self) -> None:
        self.depth_px = 8
        self._image = Image.new("RGB", (WIDTH_PX, 1000), "white")

    def _room(self) -> ImageDraw.ImageDraw:
        if self.depth_px + 300 > self._image.height:
            taller = Image.new("RGB", (WIDTH_PX, self.depth_px + 1000), "white")
            taller.paste(self._image)
            self._image = taller
        return ImageDraw.Draw(self._image)

    def put(
        self,
        x_px: float,
        below_px: float,
        words: str,
        color: str = "black",
        *,
        anchor: str = "la",
        size_px: int = _TEXT_PX,
        bold: bool = False,
    ) -> None:
        """One line of text. `anchor` is Pillow's: "ma" centres it, and "ra" ends it at `x_px`."""
        place, line = (round(x_px), round(self.depth_px + below_px)), " ".join(words.split())
        self._room().text(place, line, color, _font(size_px, bold), anchor)

    def write(self, words: str, color: str = "black", *, bold: bool = False) -> None:
        """A paragraph, cut short if it is very long."""
        left = " ".join(words.split())
        for number in range(1, _MOST_LINES + 1):
            end = len(left)
            while _font(_TEXT_PX, bold).getlength(left[:end]) > WIDTH_PX - 30:
                end = space if (space := left.rfind(" ", end // 2, end)) > 0 else end * 9 // 10
            line, left = left[:end], left[end:].lstrip()
            self.put(10, 0, line + "…" * bool(left and number == _MOST_LINES), color, bold=bold)
            self.depth_px += LINE_PX
            if not left:
                return

    def paste(self, pixels: np.ndarray) -> None:
        """Pixels (rows from the bottom, columns, 3)."""
        self._room()
        self._image.paste(Image.fromarray(pixels[::-1]), (0, self.depth_px))

    def chart(
        self, chart: Chart, x_px: int, label: str, y_ticks: ArrayLike, x_ticks: ArrayLike = ()
    ) -> None:
        """Place a chart with its axes, and `label` along the left one."""
        draw, (width_px, height_px) = self._room(), chart.size_px
        top, bottom = self.depth_px, self.depth_px + height_px
        self._image.paste(chart.finish(), (x_px, top))
        draw.line([x_px, top, x_px, bottom, x_px + width_px, bottom], "black")
        for value in np.asarray(y_ticks):
            y = round(chart.to_pixels(0, value)[0, 1])
            draw.line([x_px - 4, top + y, x_px, top + y], "black")
            self.put(x_px - 7, y, f"{value:g}", anchor="rm")
        for value in np.asarray(x_ticks):
            x = x_px + round(chart.to_pixels(value, 0)[0, 0])
            draw.line([x, bottom, x, bottom + 4], "black")
            self.put(x, height_px + 6, f"{value:g}".replace("-", "−"), anchor="ma")
        strip = Image.new("RGB", (height_px, LINE_PX), "white")
        ImageDraw.Draw(strip).text(
            (height_px // 2, 0), label, "black", _font(_TEXT_PX, False), "ma"
        )
        self._image.paste(strip.rotate(90, expand=True), (x_px - 50, top))

    def finish(self) -> Image.Image:
        self._room()
        return self._image.crop((0, 0, WIDTH_PX, self.depth_px + 4))
