"""Draw each recording's quality, and what was rejected in all."""

from typing import TYPE_CHECKING

from mnemoflow.io.tables import load_table
from mnemoflow.plotting.style import save_figure
from mnemoflow.reinstatement.data.work import load_measured
from mnemoflow.reinstatement.output.plots_quality import recording_quality, rejections
from mnemoflow.reinstatement.output.recordings import files_of
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, folder = job.settings(ReinstatementSettings), job.results / str(job.analysis)
    for measured in load_measured(job.inputs("power")):
        plate = recording_quality(measured, settings.detects_artifacts)
        save_figure(plate.figure, folder / files_of(measured)["figure"], caption=plate.caption)
    plate = rejections(load_table(job.input("recordings")))
    save_figure(plate.figure, job.output("rejections"), caption=plate.caption)
