"""Figures of each recording's spectra, and of what was rejected."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator, PercentFormatter

from mnemoflow.errors import counted
from mnemoflow.plotting.style import COLORS, letter_panels, new_figure, no_data, plain
from mnemoflow.reinstatement.artifacts import Reason
from mnemoflow.reinstatement.data.events import Measured
from mnemoflow.reinstatement.output.plots import GREY, Plate

_KEY = {
    Reason.SPIKE: ("spike", COLORS[1]),
    Reason.OUTLIER: ("outlying power", COLORS[0]),
    Reason.WHOLE_CHANNEL: ("whole channel", COLORS[4]),
    Reason.WHOLE_EVENT: ("whole event", COLORS[5]),
    Reason.MARKED: ("marked word", GREY),
}
_MOST_NAMED = 26


def recording_quality(measured: Measured, detected: bool) -> Plate:
    figure, (spectra, grid) = new_figure(1, 2, height_in=3.5, width_ratios=[2, 3])
    _draw_spectra(spectra, measured)
    order = np.argsort(measured.arrays["onsets_s"], kind="stable")
    colors = ListedColormap(["white", *(color for _, color in _KEY.values())])
    n_events, n_channels = measured.rejected.shape
    grid.imshow(
        measured.rejected[order].T,
        cmap=colors,
        vmin=-0.5,
        vmax=len(_KEY) + 0.5,
        aspect="auto",
        interpolation="none",
        extent=(0.5, n_events + 0.5, n_channels - 0.5, -0.5),
    )
    named = np.arange(0, n_channels, -(-n_channels // _MOST_NAMED))
    grid.set_yticks(named, [plain(name[:20]) for name in measured.channels[named]], size=6)
    share = np.mean(measured.rejected != Reason.KEPT)
    grid.set(xlabel="Words and recalls, in order of time", title=f"Rejected: {share:.1%}")
    handles = [Patch(color=color, label=label) for label, color in _KEY.values()]
    figure.legend(handles=handles, loc="outside lower right", ncols=len(handles))
    figure.suptitle(plain(measured.name))
    letters = letter_panels([spectra, grid])
    return Plate(
        figure,
        f"{measured.name}. Each channel's mean spectrum over the study "
        f"windows{letters.aside([spectra])}, after any average reference and before the notch; "
        "dotted lines are the bands' edges. What the analysis leaves out, by channel and "
        f"event{letters.aside([grid])}. "
        + ("" if detected else "Spikes and outliers were not looked for. ")
        + "Channels, lists and recalls that were left out before power was measured are in "
        "exclusions.tsv.",
    )


def rejections(recordings: pd.DataFrame) -> Plate:
    """The share of each recording's values that is rejected, by reason."""
    figure, axes = new_figure(height_in=2.9)
    if recordings.empty:
        no_data(axes, "No recording was measured")
        return Plate(figure, "No recording was measured.")
    places, below = np.arange(len(recordings)), np.zeros(len(recordings))
    for reason, (label, color) in _KEY.items():
        shares = recordings[f"share_{reason.name.lower()}"].to_numpy(dtype=float)
        axes.bar(places, shares, bottom=below, color=color, label=label)
        below = below + shares
    named = places[:: -(-len(places) // _MOST_NAMED)]
    names = [plain(name.removeprefix("sub-")[:24]) for name in recordings.recording.iloc[named]]
    axes.set_xticks(named, names, rotation=90, size=6.5)
    axes.set(xlabel="Recording", ylabel="Values rejected", ylim=(0, max(0.01, 1.05 * below.max())))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=len(_KEY))
    return Plate(
        figure,
        f"The share of channels' events that is rejected in {counted(len(places), 'recording')}. "
        "Each has a figure of its own under quality/, with its spectra.",
    )


def _draw_spectra(axes: Axes, measured: Measured) -> None:
    frequencies_hz, spectra = measured.power.frequencies_hz, measured.power.spectra
    if frequencies_hz is None or spectra is None or len(frequencies_hz) < 2:
        no_data(axes, "The study window is too short for a spectrum")
        return
    edges_hz = np.unique(measured.arrays["band_edges_hz"])
    shown = frequencies_hz <= max(2 * edges_hz.max(), frequencies_hz[1])
    decibels = 10 * np.log10(np.maximum(1e12 * spectra[:, shown].astype(float), 1e-12))
    lines = np.stack(np.broadcast_arrays(frequencies_hz[shown], decibels), axis=-1)
    handles = []
    for label, own, color in (
        ("kept", ~measured.lost_channels, "0.55"),
        ("rejected", measured.lost_channels, COLORS[4]),
    ):
        axes.add_collection(LineCollection(list(lines[own]), colors=color, linewidths=0.5))
        handles.append(Line2D([], [], color=color, label=f"{label} ({own.sum()})"))
    handles += axes.plot(frequencies_hz[shown], np.median(decibels, axis=0), "k", label="median")
    axes.vlines(edges_hz, 0, 1, "0.7", ":", transform=axes.get_xaxis_transform(), linewidth=0.7)
    axes.set(
        xscale="log", xlabel="Frequency (Hz)", ylabel="Density (dB re 1 µV²/Hz)", title="Spectra"
    )
    ticks = [tick for tick in (1, 3, 10, 30, 100, 300, 1000) if tick <= frequencies_hz[shown][-1]]
    axes.set_xticks(ticks, map(str, ticks))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.legend(handles=handles, loc="lower left")
