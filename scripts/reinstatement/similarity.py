"""Select each recording's features, and compare its recalls with its study events."""

from typing import TYPE_CHECKING

import pandas as pd

from mnemoflow.io.files import save_arrays
from mnemoflow.reinstatement.data.work import channel_table, load_sessions
from mnemoflow.reinstatement.output.tables import save_result
from mnemoflow.reinstatement.settings import ReinstatementSettings
from mnemoflow.reinstatement.subjects import fit_subjects
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(ReinstatementSettings)
    paths = job.inputs("power")
    profiles, features = fit_subjects(load_sessions(paths, settings), settings)
    save_arrays(job.output("profiles"), **vars(profiles))
    save_result("features", pd.DataFrame(features), job.output("features"))
    save_result("channels", channel_table(paths, settings), job.output("channels"))
