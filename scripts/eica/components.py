"""Cluster the FastICA runs into components, and give each its time courses."""

from typing import TYPE_CHECKING

from mnemoflow.eica.basis import Basis
from mnemoflow.eica.data.work import Group, load_ica_runs
from mnemoflow.eica.decomposition import describe_components
from mnemoflow.eica.icasso import cluster_runs
from mnemoflow.eica.output import tables
from mnemoflow.eica.settings import EicaSettings, condition_names
from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.fmri.images import save_map
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EicaSettings)
    basis, conditions = Basis.of(settings), condition_names(settings.factors)
    group = Group.gather(job.inputs("responses"))
    runs = load_ica_runs(job.inputs("runs"))
    components = cluster_runs(load_arrays(job.input("scores"))["scores"], runs)
    networks = describe_components(components, group.each("percent"), basis)

    save_arrays(
        job.output("networks"), subjects=group.subjects, **vars(networks), **group.mask.to_arrays()
    )
    save_map(
        networks.maps,
        group.mask,
        job.output("maps"),
        description="One volume for each component, with zero mean and unit variance.",
    )
    tables.save_design(group.small("design"), group.subjects, conditions, job.output("design"))
    tables.save_convergence(runs, job.output("convergence"))
    tables.save_stability(components, job.output("stability"))
    tables.save_time_courses(
        networks.courses, group.subjects, conditions, basis.times_s, job.output("time_courses")
    )
