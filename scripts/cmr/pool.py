"""Bring all subjects' signals onto the voxels that they share."""

from typing import TYPE_CHECKING

from mnemoflow.cmr.data.bold import SubjectSignal, pool_subjects
from mnemoflow.cmr.data.regions import load_regions, regions_of
from mnemoflow.cmr.settings import CmrSettings
from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.fmri.check import save_run_table
from mnemoflow.io.fmri.maps import save_map
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(CmrSettings)
    parts = [SubjectSignal.from_arrays(load_arrays(path)) for path in job.inputs("recalls")]
    signal, mask = pool_subjects({u.subject: own for u, own in zip(job.units, parts, strict=True)})
    asked = regions_of(settings, *job.inputs("atlas"))
    regions = load_regions(asked, mask.grid, optional=not settings.regions)
    labels = regions.labels[mask.inside]
    signal, mask, labels = signal[:, labels > 0], mask.restrict(labels > 0), labels[labels > 0]
    save_arrays(
        job.output("signal"),
        signal=signal,
        region=labels,
        region_names=regions.names,
        structures=regions.structures,
        **mask.to_arrays(),
    )
    key = ", ".join(f"{number}: {name}" for number, name in enumerate(regions.names, start=1))
    save_map(labels, mask, job.output("regions"), description=f"The voxels analysed. {key}.")
    save_run_table(job.units, settings, job.output("runs"))
