"""Write the result tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mnemoflow.eica.basis import Basis
from mnemoflow.eica.icasso import Components, IcaRun, warn_if_unconverged
from mnemoflow.eica.order import Reduction
from mnemoflow.eica.output import columns
from mnemoflow.io.tables import save_table
from mnemoflow.stats.hrf import regressor


def save_result(table: pd.DataFrame, path: Path) -> None:
    """Write the table of group statistics that ``path`` names, with its sidecar."""
    meanings, description = columns.STATISTICS[path.stem]
    table = table.reindex(columns=list(meanings))
    save_table(table, path, columns=meanings, description=description)


def save_design(
    designs: Sequence[np.ndarray], subjects: list[str], conditions: list[str], path: Path
) -> None:
    """``designs`` holds each subject's `SubjectDesign.describe`."""
    names = list(columns.DESIGN)
    index = pd.MultiIndex.from_product([subjects, conditions], names=names[:2])
    frame = pd.DataFrame(np.vstack(designs), index=index, columns=names[2:]).reset_index()
    frame = frame.astype(dict.fromkeys(names[2:-2], int))
    description = "How well each subject's design determines each condition's response."
    save_table(frame, path, columns=columns.DESIGN, description=description)


def save_order(reduction: Reduction, path: Path) -> None:
    order = np.arange(1, len(reduction.eigenvalues) + 1)
    frame = pd.DataFrame(
        {
            "order": order,
            "eigenvalue": reduction.eigenvalues,
            "log_evidence": reduction.log_evidence - np.nanmax(reduction.log_evidence),
            "estimated": order == reduction.estimate,
            "used": order == len(reduction.scores),
            "voxels": reduction.scores.shape[1],
            "independent_voxels": reduction.samples,
            "noise_limit": pd.Series(reduction.noise_limit).reindex(order - 1),
        }
    )
    description = "The evidence for each number of components."
    save_table(frame, path, columns=columns.ORDER, description=description)


def save_convergence(runs: Sequence[IcaRun], path: Path) -> None:
    rows = [(number, run.iterations, run.converged) for number, run in enumerate(runs, start=1)]
    frame = pd.DataFrame(rows, columns=list(columns.ICA_RUNS))
    warn_if_unconverged(runs)
    save_table(frame, path, columns=columns.ICA_RUNS, description="The FastICA runs.")


def save_stability(components: Components, path: Path) -> None:
    frame = pd.DataFrame(
        {
            "component": np.arange(1, len(components.maps) + 1),
            "stability": components.stability,
            "estimates": components.estimates,
        }
    )
    description = "How well each component recurs over the FastICA runs."
    save_table(frame, path, columns=columns.STABILITY, description=description)


def save_time_courses(
    courses: np.ndarray,
    subjects: list[str],
    conditions: list[str],
    times_s: np.ndarray,
    path: Path,
    scales: np.ndarray | None = None,
) -> None:
    """``courses`` is (components, subjects, conditions, times), and ``scales`` (components,)."""
    levels = [range(1, len(courses) + 1), subjects, conditions, times_s]
    index = pd.MultiIndex.from_product(levels, names=list(columns.TIME_COURSES)[:-2])
    frame = pd.DataFrame({"response": courses.ravel()}, index=index).reset_index()
    scale = np.nan if scales is None else scales[frame["component"] - 1]
    frame["network_response"] = frame["response"] * scale
    description = "Each component's response in every subject and condition."
    save_table(frame, path, columns=columns.TIME_COURSES, description=description)


def save_reference(
    durations_s: pd.Series, chosen_s: float | None, basis: Basis, path: Path
) -> None:
    """Write the canonical response to an event of the chosen, or else the median, duration."""
    known_s = durations_s.dropna().to_numpy(dtype=float)
    if chosen_s is None:
        chosen_s = float(np.median(known_s)) if len(known_s) else 0.0
    times_s = np.linspace(basis.start_s, basis.times_s[-1], 121)
    response = regressor(np.zeros(1), np.array([chosen_s]), times_s)
    frame = pd.DataFrame(
        {"time_s": times_s, "response": response / response.max(), "duration_s": chosen_s}
    )
    description = "The canonical response that figures draw behind the time courses."
    save_table(frame, path, columns=columns.REFERENCE, description=description)
