"""Make the table of ranks, from the subjects' decoding or from the user's table."""

from typing import TYPE_CHECKING

from mnemoflow.encoding import group
from mnemoflow.encoding.data.rank_table import read_ranks
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.files import load_arrays
from mnemoflow.io.tables import save_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EncodingSettings)
    if job.source.rank_table:
        ranks = read_ranks(job.source.rank_table, settings)
    else:
        subjects = [load_arrays(path) for path in job.inputs("decoded")]
        ranks = group.gather_ranks(subjects, settings.features)
    ranks.save(job.output("ranks"))
    save_table(
        group.recognition_accuracy(ranks),
        job.output("recognition"),
        columns=group.RECOGNITION_COLUMNS,
        description="Each subject's recognition accuracy.",
    )
