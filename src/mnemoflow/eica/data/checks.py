"""Read every header and table of an analysis, and build every design, before any image is read."""

import numpy as np

from mnemoflow import notes
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.covariates import MIN_CORRELATED_SUBJECTS
from mnemoflow.eica.data.design import FILE_KEYS, comparable, design_subject, file_value
from mnemoflow.eica.data.reading import read_covariates, read_groups
from mnemoflow.eica.design import NotEstimableError
from mnemoflow.eica.settings import EicaSettings, condition_names
from mnemoflow.errors import InputError, Problems, listing
from mnemoflow.io.fmri.check import check_runs
from mnemoflow.io.fmri.participants import participants_file
from mnemoflow.io.fmri.runs import runs_of
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit
from mnemoflow.settings import Selector

MAX_ROWS = 20_000
"""Of the stacked responses. Their covariance is held whole, in double precision."""


def check_analysis(source: Source, settings: EicaSettings, units: list[Unit]) -> list[str]:
    """See `mnemoflow.eica.data.inputs.check`."""
    problems, lines = Problems(), []
    subjects = [unit.subject for unit in units]
    with problems.collect():
        lines += _check_runs(units, settings)
        subjects, described = _check_designs(units, settings)
        lines += described
    with problems.collect():
        lines += _check_covariates(source, subjects, settings)
    with problems.collect():
        groups = read_groups(source, subjects, settings.group_column) or []
        lines += [f"group {name}: {groups.count(name)} subjects" for name in sorted(set(groups))]
    problems.raise_any()
    return lines


def _check_runs(units: list[Unit], settings: EicaSettings) -> list[str]:
    runs = [run for unit in units for run in runs_of(unit)]
    if any(run.is_surface for run in runs):
        raise InputError("eica needs volumes, but these runs are surfaces. Choose another `space`.")
    selectors: dict[str, Selector] = {"events": settings.events}
    for factor, levels in settings.factors.items():
        selectors |= {f"factors.{factor}.{level}": levels[level] for level in levels}
    selectors |= {f"nuisance_events.{name}": s for name, s in settings.nuisance_events.items()}

    problems, lines, by_column = Problems(), [], {}
    for name, selector in selectors.items():
        for key in sorted(FILE_KEYS.keys() & selector.keys()):
            present = sorted({file_value(run, key) for run in runs})
            if absent := [x for x in selector[key] if comparable(key, x) not in present]:
                problems.add(
                    f"`{name}` asks for {key} = {listing(absent)}, but the runs have "
                    f"{listing(present)}."
                )
        if in_columns := {key: selector[key] for key in selector if key not in FILE_KEYS}:
            by_column[name] = (None, in_columns)
    with problems.collect():
        lines = check_runs(units, settings, selectors=by_column, same_space=True, timed=())
    problems.raise_any()
    return lines


def _check_designs(units: list[Unit], settings: EicaSettings) -> tuple[list[str], list[str]]:
    """The subjects whose responses can be estimated, and lines that describe their designs."""
    problems, counts = Problems(), {}
    refused: dict[str, list[str]] = {}
    for unit in units:
        with problems.collect():
            try:
                counts[unit.subject] = list(map(len, design_subject(unit, settings).durations_s))
            except NotEstimableError as reason:
                notes.exclude("subject", unit.subject, str(reason))
                refused.setdefault(str(reason), []).append(unit.subject)
    problems.raise_any()
    if not counts:
        lost = [
            f"\n  {x.item}: {x.reason}." for x in notes.current().exclusions if x.level == "run"
        ]
        reasons = [f"\n  Subject {listing(who)}: {reason}." for reason, who in refused.items()]
        raise InputError("".join(["No subject's design can be estimated.", *reasons, *lost[:10]]))

    conditions = condition_names(settings.factors)
    rows = len(counts) * len(conditions) * Basis.of(settings).size
    if rows > MAX_ROWS:
        raise InputError(
            f"Subjects × conditions × basis functions make {rows} rows; the limit is {MAX_ROWS}. "
            "Pool conditions or use fewer basis functions."
        )
    if (settings.order or 0) > rows:
        raise InputError(
            f"`order` is {settings.order}, but subjects × conditions × basis functions make only "
            f"{rows} rows. Lower it."
        )
    lines = [f"{len(counts)} of {len(units)} subjects can be deconvolved, giving {rows} rows"]
    for name, events in zip(conditions, np.transpose(list(counts.values())), strict=True):
        lines.append(f"condition {name}: {events.min()} to {events.max()} events per subject")
    return list(counts), lines


def _check_covariates(source: Source, subjects: list[str], settings: EicaSettings) -> list[str]:
    problems, lines = Problems(), []
    for name, values in read_covariates(source, subjects, settings.covariates).items():
        known = values[~np.isnan(values)]
        if len(known) < MIN_CORRELATED_SUBJECTS or np.ptp(known) == 0:
            problems.add(
                f"{participants_file(source)}: {name!r} has {len(set(known))} distinct values "
                f"among {len(known)} analysed subjects. A correlation needs values that vary over "
                f"{MIN_CORRELATED_SUBJECTS} subjects; fill them in or take it out of `covariates`."
            )
        lines.append(f"covariate {name}: known for {len(known)} of {len(subjects)} subjects")
    problems.raise_any()
    return lines
