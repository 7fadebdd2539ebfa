"""The table of each subject's data quality."""

from pathlib import Path

import numpy as np
import pandas as pd

from mnemoflow.io.tables import save_table
from mnemoflow.quality.analysis import GroupQuality
from mnemoflow.quality.flags import HIGH_FD_MM
from mnemoflow.quality.output.text import describe_response, notes_on
from mnemoflow.quality.subject import SubjectQuality

_COLUMNS = {
    "subject": "Subject label",
    "flags": "Why the subject deserves a look; n/a if it does not. A flag excludes nobody",
    "runs": "Runs measured",
    "mean_fd_mm": "Mean framewise displacement (FD), over the runs whose motion is known",
    "worst_run_fd_mm": "Mean FD of the run in which it is highest",
    "max_fd_mm": "Largest FD",
    "high_fd_share": f"Share of volumes with an FD over {HIGH_FD_MM} mm",
    "tsnr": "Temporal SNR: the median over the mask's voxels, and then over runs",
    "voxels": "Voxels in the subject's mask; on surfaces, vertices with signal",
    "volume_ml": "Volume of the subject's mask",
    "coverage": "Share that the mask holds of the voxels that at least half of the subjects have; "
    "n/a for one subject, and for subjects in their own spaces",
    "region_coverage": "Share that the mask holds of the regions' voxels in the field of view",
    "response_z": "How clearly a response to the events returns in held-out volumes, in the task "
    "of `lag_s`, or else in the clearest",
    "lag_s": "Seconds by which the response comes later than the canonical one, in the clearest "
    "task that gives a lag",
    "lag_se_s": "Standard error of that lag",
    "responses": "The lag in each task, or why there is none",
    "notes": "Why any other measure is missing",
}
_COUNTS = ("runs", "voxels")
_TEXTS = ("subject", "flags", "responses", "notes")


def save_quality(group: GroupQuality, path: Path) -> None:
    rows = [
        {"subject": subject.subject, "flags": "; ".join(flags) or None, "coverage": coverage}
        | ({} if subject.failure else _measures(subject))
        for subject, coverage, flags in zip(
            group.subjects, group.coverage, group.flags, strict=True
        )
    ]
    types = dict.fromkeys(_COLUMNS, "float") | dict.fromkeys(_TEXTS, "object")
    frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(types)
    if frame["runs"].notna().all():
        frame = frame.astype(dict.fromkeys(_COUNTS, int))
    description = "Each subject's data quality. Flags exclude nobody."
    save_table(frame, path, columns=_COLUMNS, description=description)


def _measures(subject: SubjectQuality) -> dict[str, object]:
    row: dict[str, object] = {
        "runs": len(subject.runs),
        "tsnr": subject.tsnr,
        "voxels": subject.n_voxels,
        "volume_ml": subject.volume_ml,
        "region_coverage": subject.region_coverage,
        "responses": " | ".join(f"{r.task}: {describe_response(r)}" for r in subject.responses),
        "notes": "; ".join(notes_on(subject)) or None,
    }
    if by_run := list(subject.displacements_mm.values()):
        fd_mm = np.concatenate(by_run)
        row["mean_fd_mm"], row["max_fd_mm"] = fd_mm.mean(), fd_mm.max()
        row["worst_run_fd_mm"] = max(own.mean() for own in by_run)
        row["high_fd_share"] = np.mean(fd_mm > HIGH_FD_MM)
    if response := subject.clearest_response:
        row |= {"response_z": response.z, "lag_s": response.lag_s, "lag_se_s": response.lag_se_s}
    return row
