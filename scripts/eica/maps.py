"""Map each subject's components by dual regression, and threshold the significant ones."""

from typing import TYPE_CHECKING

from mnemoflow.eica.analysis import (
    map_subjects,
    threshold_maps,
)
from mnemoflow.eica.data.work import (
    Group,
    load_networks,
    save_thresholded,
)
from mnemoflow.eica.output.maps import save_clusters, save_maps, save_subject_maps
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, group = job.settings(EicaSettings), Group.gather(job.inputs("responses"))
    networks, tests = load_networks(job.input("networks")), load_table(job.input("components"))
    found = threshold_maps(group, networks, tests, settings)
    folder = job.input("maps").parent
    save_maps(found.maps, found.composites, group.mask, folder)
    save_subject_maps(map_subjects(group, networks, settings), group.subjects, group.mask, folder)
    save_clusters(found.maps, group.mask, job.output("clusters"))
    save_thresholded(found, job.output("thresholded"))
