"""Draw reinstatement, subsequent memory, drift, the features and the electrodes."""

from typing import TYPE_CHECKING

from mnemoflow.io.tables import load_table
from mnemoflow.plotting.style import save_figure
from mnemoflow.reinstatement.output import plots_neural
from mnemoflow.reinstatement.output.plots_channels import electrodes
from mnemoflow.reinstatement.output.plots_memory import subsequent_memory
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(ReinstatementSettings)
    tables = {path.stem: load_table(path) for path in job.inputs("tables")}
    plates = {
        "reinstatement": plots_neural.reinstatement(tables, "fixed"),
        "windows": plots_neural.windows(tables),
        "best_windows": plots_neural.reinstatement(tables, "best"),
        "subsequent_memory": subsequent_memory(
            tables["subsequent_memory"], tables["subsequent_memory_subjects"]
        ),
        "drift": plots_neural.drift(tables),
        "features": plots_neural.features(tables),
        "median_split": plots_neural.median_split(tables),
        "electrodes": electrodes(tables["channels"], settings.region_names),
    }
    for name, plate in plates.items():
        save_figure(plate.figure, job.output(name), caption=plate.caption)
