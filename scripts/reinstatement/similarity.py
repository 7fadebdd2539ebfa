"""Select each recording's features, and compare its recalls with its study events."""

from typing import TYPE_CHECKING

from mnemoflow.reinstatement.analysis import (
    compare_recalls,
)
from mnemoflow.reinstatement.data.work import (
    channel_table,
    load_sessions,
    save_profiles,
)
from mnemoflow.reinstatement.output.tables import save_result
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, paths = job.settings(ReinstatementSettings), job.inputs("power")
    compared = compare_recalls(load_sessions(paths, settings), settings)
    save_profiles(compared.profiles, job.output("profiles"))
    save_result("features", compared.features, job.output("features"))
    save_result("channels", channel_table(paths, settings), job.output("channels"))
