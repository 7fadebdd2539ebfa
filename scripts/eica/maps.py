"""Threshold the significant components' maps by dual regression, and combine them."""

from typing import TYPE_CHECKING

import numpy as np

from mnemoflow.eica.data.work import Group
from mnemoflow.eica.dual_regression import composite, group_maps
from mnemoflow.eica.inference import corrected_alpha, significant_components
from mnemoflow.eica.output import maps as map_files
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.tables import load_table
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(EicaSettings)
    group = Group.gather(job.inputs("responses"))
    networks = load_arrays(job.input("networks"), "maps", "courses")
    tests = load_table(job.input("components"))
    maps = group_maps(
        group.each("percent"),
        networks["courses"],
        networks["maps"],
        significant_components(tests),
        group.mask,
        voxel_p=settings.voxel_p,
        cluster_q=corrected_alpha(len(networks["maps"]), settings),
    )
    composites = {
        str(effect): composite([maps[number].thresholded for number in rows["component"]])
        for effect, rows in tests[tests["significant"]].groupby("effect", sort=False)
        if maps
    }
    map_files.save_maps(maps, composites, group.mask, job.input("maps").parent)
    map_files.save_clusters(maps, group.mask, job.output("clusters"))
    save_arrays(
        job.output("thresholded"),
        components=list(maps),
        t=np.array([one.thresholded for one in maps.values()]),
        effects=list(composites),
        composites=np.array(list(composites.values())),
    )
