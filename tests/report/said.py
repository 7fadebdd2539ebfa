"""Helpers for the tests of findings."""

import io

import pandas as pd


def table(text):
    """A data frame from lines of cells between spaces. `-` is a missing value."""
    return pd.read_csv(io.StringIO(text.strip()), sep=r"\s+", na_values="-", dtype={"subject": str})


def said(findings, outcome):
    """The text of all findings of one outcome."""
    return "\n".join(finding.text for finding in findings if finding.outcome == outcome)
