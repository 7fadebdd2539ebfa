"""Each event's power, as a labelled NetCDF file that xarray opens."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import xarray as xr

from mnemoflow import notes
from mnemoflow.io.files import atomic
from mnemoflow.reinstatement.artifacts import Reason
from mnemoflow.reinstatement.data.events import Measured
from mnemoflow.reinstatement.settings import ReinstatementSettings


def power_dataset(
    measured: Measured, regions: Sequence[str], settings: ReinstatementSettings
) -> xr.Dataset:
    """Power before any rejection, logarithm or z-score, beside what is rejected and why."""
    power, arrays, origin = measured.power, measured.arrays, notes.current().origin
    by_event = measured.events | {"item": arrays["items"], "onset_s": arrays["onsets_s"]}
    by_channel = {
        "region": np.array(regions, dtype=str),
        "average_reference": arrays["averaged"],
        **dict(zip(("x_mm", "y_mm", "z_mm"), arrays["xyz_mm"].T, strict=True)),
    }
    by_band = dict(zip(("low_hz", "high_hz"), arrays["band_edges_hz"].T, strict=True))
    reasons = {
        "long_name": "why the analysis leaves this value out",
        "flag_values": np.array(list(Reason), dtype=np.int8),
        "flag_meanings": " ".join(reason.name.lower() for reason in Reason),
    }
    meaning = {"long_name": "mean power of the band's analytic signal", "units": "V^2"}
    return xr.Dataset(
        {
            "power": (
                ("event", "channel", "band"),
                np.concatenate([power.study, power.recall]),
                meaning,
            ),
            "rejected": (("event", "channel"), measured.rejected, reasons),
        },
        coords={
            "channel": measured.channels,
            "band": power.bands,
            **{name: ("event", values) for name, values in by_event.items()},
            **{name: ("channel", values) for name, values in by_channel.items()},
            **{name: ("band", values) for name, values in by_band.items()},
        },
        attrs={
            "subject": measured.subject,
            "recording": measured.name,
            "power_method": settings.power_method,
            "study_window_s": list(settings.study_window_s),
            "recall_window_s": list(settings.recall_window_s),
            **{
                key: str(value).lower() if isinstance(value, bool) else value
                for key, value in asdict(origin).items()
                if value is not None
            },
        },
    )


def save_power_file(dataset: xr.Dataset, path: Path) -> None:
    with atomic(path) as partial:
        dataset.to_netcdf(partial, engine="scipy")  # which needs no further library to read
