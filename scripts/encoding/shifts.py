"""Test mean reactivation against circular shifts."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.analysis import (
    judge_shifts,
)
from mnemoflow.encoding.data.work import load_decoding
from mnemoflow.encoding.output.tables import save_result
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    table = judge_shifts(map(load_decoding, job.inputs("decoded")), settings)
    save_result(table, job.output("table"))
