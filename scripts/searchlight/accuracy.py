"""Test decoding accuracy across subjects."""

from typing import TYPE_CHECKING

from mnemoflow.searchlight.analysis import (
    judge_accuracy,
)
from mnemoflow.searchlight.data.reading import load_atlas
from mnemoflow.searchlight.data.work import (
    load_group,
    save_accuracy,
)
from mnemoflow.searchlight.output.maps import (
    save_accuracy_maps,
)
from mnemoflow.searchlight.output.tables import save_result
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, group = job.settings(SearchlightSettings), load_group(job.inputs("subjects"))
    judged = judge_accuracy(group, settings, job.seed, load_atlas(settings, group.mask))
    save_result(judged.accuracy_clusters, job.output("clusters"))
    save_result(judged.accuracy, job.output("table"))
    save_accuracy_maps(judged, group.mask, job.outputs("accuracy")[0].parent)
    save_accuracy(judged, group, job.output("group"))
