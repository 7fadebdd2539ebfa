"""Estimate one subject's event-related responses."""

from typing import TYPE_CHECKING

from mnemoflow.eica.analysis import (
    estimate_responses,
)
from mnemoflow.eica.data.design import usable_design
from mnemoflow.eica.data.reading import open_subject
from mnemoflow.eica.data.work import (
    save_excluded,
    save_responses,
)
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, subject, path = job.settings(EicaSettings), job.unit.subject, job.output("responses")
    if (design := usable_design(job.unit, settings)) is None:
        save_excluded(subject, path)
    else:
        bold_of, mask = open_subject(design, settings)
        responses = estimate_responses(subject, design.runs, bold_of, mask, settings)
        save_responses(subject, responses, design.describe(), path)
