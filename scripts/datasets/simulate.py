"""Write a simulated data set as real files."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import save_text
from mnemoflow.io.source import SIMULATED_MARKER
from mnemoflow.simulate._withheld import write_withheld
from mnemoflow.simulate.base import MARKER_TEXT
from mnemoflow.workflow.registry import simulation_class, simulator_module
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    entry = job.params["settings"]
    settings = simulation_class(entry["design"]).model_validate(entry)
    folder = job.output("folder")
    save_text(MARKER_TEXT, folder / SIMULATED_MARKER)
    write_withheld(simulator_module(settings.design).write, folder, settings, job.seed)
