"""What the named models showed, in plain sentences."""

from collections.abc import Iterator, Mapping

import pandas as pd

from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.errors import counted
from mnemoflow.report.findings import Finding, details, number, p_value, series

_RECOVERED = 0.7


def model_findings(settings: CmrSettings, tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    if "model_comparison" in tables:
        yield _comparison(settings, tables["model_comparison"])
    for name in {"model_links", "model_map_links"}.intersection(tables):
        yield from _links(settings, tables[name], name == "model_map_links")
    if "recovery_summary" in tables:
        for name, own in tables["recovery_summary"].groupby("model", sort=False):
            poor = own.loc[~(own["correlation"] >= _RECOVERED), "parameter"]
            missed = f", but not {series(poor)}" if len(poor) else ""
            yield Finding(
                "context",
                f"In {own['studies'].max():,} simulated studies of this size, model '{name}' "
                f"recovered {len(own) - len(poor)} of {counted(len(own), 'parameter')} with a rank "
                f"correlation of at least {_RECOVERED}{missed}.",
            )


def _comparison(settings: CmrSettings, table: pd.DataFrame) -> Finding:
    gains = []
    for row in table.iloc[1:].itertuples():
        interval = f"95% interval {number(row.ci_low)} to {number(row.ci_high)}"
        facts = details(
            interval if pd.notna(row.ci_low) else "",
            f"better in {row.subjects_better} of {counted(row.subjects, 'subject')}",
            "" if row.converged else "not converged",
        )
        gains.append(f"{number(row.gain_per_list)} for '{row.model}' {facts}")
    held = f"On held-out {settings.hold_out}, the gain in log-likelihood per list on the baseline"
    return Finding("context", f"{held} was {series(gains)}.")


def _links(settings: CmrSettings, table: pd.DataFrame, is_bold: bool) -> Iterator[Finding]:
    signal = "BOLD" if is_bold else f"the measure '{settings.signal_column}'"
    for row in table.itertuples():
        topic = f"In model '{row.model}', {row.parameter}"
        if row.inference == "not tested" or (pd.isna(row.p) and not is_bold):
            text = f"{topic} was not tested for a link to {signal}: there are too few data."
            yield Finding("not_tested", text)
            continue
        facts = "(no cluster formed)"
        if pd.notna(row.p):
            facts = details(
                f"{'peak ' * is_bold}z = {number(row.z)}",
                f"corrected {p_value(row.p, settings.cluster_p)}",
                f"tested over {row.units} {row.inference}",
            )
        if row.significant:
            yield Finding(
                "found", f"{topic} {'rose' if row.z > 0 else 'fell'} with {signal} {facts}."
            )
        else:
            yield Finding("not_found", f"{topic} showed no significant link to {signal} {facts}.")
