"""Make the table of ranks, from the subjects' decoding or from the user's table."""

from typing import TYPE_CHECKING

from mnemoflow.encoding.analysis import (
    rank_trials,
    score_recognition,
)
from mnemoflow.encoding.data.rank_table import read_ranks
from mnemoflow.encoding.data.work import load_decoding, save_similarity
from mnemoflow.encoding.output.tables import save_result
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    if job.source.rank_table:
        ranks = read_ranks(job.source.rank_table, settings)
    else:
        ranks = rank_trials(map(load_decoding, job.inputs("decoded")), settings)
    ranks.save(job.output("ranks"))
    save_similarity(ranks, job.output("similarity"))
    save_result(score_recognition(ranks), job.output("recognition"))
