"""Released functions of `reinstatement`."""

from typing import Any

from mnemoflow.io.units import Unit
from mnemoflow.reinstatement.analysis import measure_power
from mnemoflow.reinstatement.data.reading import open_recording
from mnemoflow.reinstatement.data.work import power_arrays
from mnemoflow.reinstatement.settings import ReinstatementSettings


def measure(unit: Unit, settings: ReinstatementSettings) -> dict[str, Any]:
    """Return the arrays of a `SessionPower` and its `Channels`; none if there is no power."""
    recording = open_recording(unit, settings)
    return power_arrays(recording, measure_power(recording.voltage, settings)) if recording else {}
