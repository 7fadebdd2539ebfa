"""Train one subject's classifiers, read them out in the test, and fit the control GLM."""

from typing import TYPE_CHECKING

from mnemoflow.searchlight.analysis import (
    train_subject,
    warp_subject,
)
from mnemoflow.searchlight.data.design import read_design
from mnemoflow.searchlight.data.reading import open_subject
from mnemoflow.searchlight.data.spaces import load_warp
from mnemoflow.searchlight.data.work import (
    save_outputs,
    save_subject,
)
from mnemoflow.searchlight.output.maps import (
    save_own_space_maps,
    save_subject_maps,
)
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    runs = open_subject(job.unit, read_design(job.unit, settings), settings)
    result = train_subject(runs, settings)
    label, folder = job.wildcard("unit"), job.output("mvpa").parent
    if settings.warp is not None:
        save_own_space_maps(result, label, folder)
        result = warp_subject(result, load_warp(job.unit, result.mask, settings.warp))
    save_subject_maps(result, label, folder)
    arrays = result.arrays | result.regions
    save_subject(job.output("maps"), result.subject, result.mask, result.trials, **arrays)
    # Only shuffles need single trials, which take 250 MB a subject at the paper's size.
    outputs, shuffled = result.maps.outputs, settings.variant == "published"
    save_outputs(job.output("outputs"), outputs if shuffled else outputs[..., :0])
