"""Test mean reactivation, and relate reactivation to recognition."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.analysis import (
    judge_reactivation,
    relate_to_recognition,
)
from mnemoflow.encoding.data.work import load_ranks
from mnemoflow.encoding.output.tables import save_result
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    ranks = load_ranks(job.input("ranks"), job.input("similarity"))
    tested = judge_reactivation(ranks, settings, job.shared_seed("sign flips"))
    save_result(tested.reactivation_by_subject, job.output("subjects"))
    save_result(tested.reactivation, job.output("reactivation"))
    save_result(tested.old_against_lure, job.output("probes"))
    for name, table in vars(relate_to_recognition(ranks, settings, job.seed)).items():
        save_result(table, job.output(name))
