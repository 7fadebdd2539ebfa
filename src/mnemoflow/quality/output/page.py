"""A picture that is laid out by hand and so quick to draw, as there may be hundreds."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

WIDTH_PX, LINE_PX = 1000, 16
_DPI = 110
_LINE_CHARACTERS = 135


class Page:
    """A figure that is filled from the top, in pixels, and is as tall as what it holds."""

    def __init__(self) -> None:
        self.figure = Figure(dpi=_DPI)
        self.depth_px = 8
        self._texts: list[tuple[float, float, str, dict]] = []
        self._axes: list[tuple[Axes, float, float, float, float]] = []
        self._images: list[tuple[np.ndarray, int]] = []

    def put(self, x_px: float, below_px: float, words: str, **style: object) -> None:
        self._texts.append((x_px, self.depth_px + below_px, words, {"va": "top", **style}))

    def write(self, words: str, **style: object) -> None:
        for line in textwrap.wrap(words, _LINE_CHARACTERS, max_lines=4):
            self.put(10, 0, line, **style)
            self.depth_px += LINE_PX

    def axes(self, x_px: float, below_px: float, width_px: float, height_px: float) -> Axes:
        axes = self.figure.add_axes((0, 0, 1, 1))
        axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        self._axes.append((axes, x_px, self.depth_px + below_px + height_px, width_px, height_px))
        return axes

    def image(self, pixels: np.ndarray) -> None:
        self._images.append((pixels, self.depth_px))

    def render(self) -> np.ndarray:
        """The pixels (rows, columns, 4)."""
        size_px = np.array([WIDTH_PX, self.depth_px + 4])
        self.figure.set_size_inches(*((size_px + 0.01) / _DPI))
        for axes, x, depth, width, height in self._axes:
            box = np.array([x, size_px[1] - depth, width, height]) / np.tile(size_px, 2)
            axes.set_position(tuple(box))
        for pixels, depth in self._images:
            self.figure.figimage(pixels, 0, size_px[1] - depth - len(pixels), origin="lower")
        for x, depth, words, style in self._texts:
            self.figure.text(
                x / size_px[0], 1 - depth / size_px[1], words, parse_math=False, **style
            )
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())
