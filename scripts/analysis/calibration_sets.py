"""Make and analyse one job's share of the null and planted data sets."""

from typing import TYPE_CHECKING

from mnemoflow.calibrate.analysis import plan_sets, run_sets
from mnemoflow.calibrate.data.reading import given_to, open_experiment
from mnemoflow.calibrate.data.work import save_sets
from mnemoflow.workflow.registry import settings_class
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    given = given_to(job, job.settings(settings_class(job.params["settings"]["method"])))
    experiment, calibrate = open_experiment(job.inputs("patches"), given), given.settings.calibrate
    share = plan_sets(calibrate)[int(job.wildcard("chunk")) :: calibrate.jobs]
    outcomes = run_sets(experiment.run, share, job.shared_seed("calibration"))
    save_sets(experiment, outcomes, job.output("sets"))
