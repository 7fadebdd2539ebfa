"""Draw behaviour and the model networks."""

from typing import TYPE_CHECKING

from mnemoflow.io.tables import load_table
from mnemoflow.plotting.style import save_figure
from mnemoflow.reinstatement.output import plots_behavior
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(ReinstatementSettings)
    tables = {path.stem: load_table(path) for path in job.inputs("tables")}
    plates = {
        "behavior": plots_behavior.behavior(
            tables["lag_crp"], tables["serial_position"], tables["behavior_subjects"]
        ),
        "networks": plots_behavior.networks(
            tables["networks"], settings.networks.shown_drift_rate, tables["network_activity"]
        ),
    }
    for name, plate in plates.items():
        save_figure(plate.figure, job.output(name), caption=plate.caption)
