"""Do one job's share of the FastICA runs."""

from typing import TYPE_CHECKING

from mnemoflow.eica.analysis import (
    run_ica,
)
from mnemoflow.eica.data.work import (
    load_scores,
    save_ica_runs,
)
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EicaSettings)
    numbers = range(int(job.wildcard("chunk")), settings.icasso.runs, settings.jobs)
    runs = run_ica(load_scores(job.input("scores")), settings, job.shared_seed("icasso"), numbers)
    save_ica_runs(numbers, runs, job.output("runs"))
