"""Do one job's share of the FastICA runs."""

from typing import TYPE_CHECKING

from mnemoflow.eica.data.work import save_ica_runs
from mnemoflow.eica.icasso import bootstrap_runs
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.files import load_arrays
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EicaSettings)
    scores = load_arrays(job.input("scores"))["scores"]
    numbers = range(int(job.wildcard("chunk")), settings.icasso.runs, settings.jobs)
    runs = bootstrap_runs(scores, numbers, job.shared_seed("icasso"), settings.icasso)
    save_ica_runs(numbers, runs, job.output("runs"))
