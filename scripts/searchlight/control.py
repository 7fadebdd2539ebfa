"""Test the control contrasts across subjects."""

from typing import TYPE_CHECKING

from mnemoflow.searchlight.analysis import (
    judge_controls,
)
from mnemoflow.searchlight.data.reading import load_atlas
from mnemoflow.searchlight.data.work import (
    load_group,
    save_controls,
)
from mnemoflow.searchlight.output.maps import (
    save_control_maps,
)
from mnemoflow.searchlight.output.tables import save_result
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, group = job.settings(SearchlightSettings), load_group(job.inputs("subjects"))
    controls = judge_controls(group, settings, job.seed, load_atlas(settings, group.mask))
    save_result(controls.control_clusters, job.output("table"))
    save_control_maps(controls, group.mask, job.output("table").parents[1] / "maps")
    save_controls(controls, group.mask, job.output("shown"))
