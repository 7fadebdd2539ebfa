"""Cluster the FastICA runs into components, and give each its time courses."""

from typing import TYPE_CHECKING

from mnemoflow.eica.analysis import (
    find_networks,
)
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.data.work import (
    Group,
    load_ica_runs,
    load_scores,
    save_networks,
)
from mnemoflow.eica.output import tables
from mnemoflow.eica.output.maps import save_components
from mnemoflow.eica.settings import EicaSettings, condition_names
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, group = job.settings(EicaSettings), Group.gather(job.inputs("responses"))
    runs = load_ica_runs(job.inputs("runs"))
    found = find_networks(group, load_scores(job.input("scores")), runs, settings)
    save_networks(found.networks, group, job.output("networks"))
    save_components(found.networks.maps, group.mask, job.output("maps"))
    labels = group.subjects, condition_names(settings.factors)
    times_s = Basis.of(settings).times_s
    tables.save_design(group.small("design"), *labels, job.output("design"))
    tables.save_convergence(runs, job.output("convergence"))
    tables.save_stability(found.components, job.output("stability"))
    courses, scales = found.networks.courses, found.networks.scales
    tables.save_time_courses(courses, *labels, times_s, job.output("time_courses"), scales)
