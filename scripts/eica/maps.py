"""Threshold the significant components' maps by dual regression, and combine them."""

from typing import TYPE_CHECKING

from mnemoflow.eica.analysis import (
    threshold_maps,
)
from mnemoflow.eica.data.work import (
    Group,
    load_networks,
    save_thresholded,
)
from mnemoflow.eica.output.maps import save_clusters, save_maps
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    group = Group.gather(job.inputs("responses"))
    networks, tests = load_networks(job.input("networks")), load_table(job.input("components"))
    found = threshold_maps(group, networks, tests, job.settings(EicaSettings))
    save_maps(found.maps, found.composites, group.mask, job.input("maps").parent)
    save_clusters(found.maps, group.mask, job.output("clusters"))
    save_thresholded(found, job.output("thresholded"))
