"""Train one subject's classifiers, read them out in the test, and fit the control GLM."""

from typing import TYPE_CHECKING

import numpy as np

from mnemoflow.io.fmri.maps import save_map
from mnemoflow.searchlight.control import fit_control, with_first_window
from mnemoflow.searchlight.data.design import read_design
from mnemoflow.searchlight.data.reading import read_scans
from mnemoflow.searchlight.data.work import save_outputs, save_subject
from mnemoflow.searchlight.settings import CLASSIFIERS, CONTRASTS, SearchlightSettings
from mnemoflow.searchlight.spheres import find_spheres, sphere_size
from mnemoflow.searchlight.subject import (
    RecognitionScans,
    blank_maps,
    labelled_scans,
    search_subject,
)
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings = job.settings(SearchlightSettings)
    design = read_design(job.unit, settings)
    scans = read_scans(job.unit, design, settings)
    mask = scans.mask

    runs = design.training + design.test if design.trainable and settings.control_glm else []
    control = fit_control(runs, scans.training + scans.test if runs else [], mask.n_voxels)

    windows = settings.test.windows_scans if settings.test else []
    if design.trainable:
        test_scans = np.vstack([np.empty((0, mask.n_voxels), dtype=np.float32), *scans.test])
        maps = search_subject(
            labelled_scans(scans.training, design.labels, design.folds),
            RecognitionScans(test_scans, design.trials, windows) if windows else None,
            find_spheres(mask.inside, *sphere_size(settings, mask.grid)),
            settings.inverse_penalty,
        )
        if windows and settings.control_glm:
            control = with_first_window(control, test_scans, design.trials, windows)
    else:
        maps = blank_maps(mask.n_voxels, len(windows), 0)

    for classifier, accuracy in zip(CLASSIFIERS, maps.accuracy, strict=True):
        about = f"Leave-one-run-out {classifier} accuracy of the sphere around each voxel, 0 to 1."
        if not design.trainable:
            about = "Empty: the subject has too few labelled runs. See tables/exclusions.tsv."
        save_map(accuracy, mask, job.output(classifier), description=about)
    for (name, contrast), z in zip(CONTRASTS.items(), control.z, strict=True):
        if not np.isnan(z).all():
            path = job.output("mvpa").with_name(f"sub-{job.wildcard('unit')}_desc-{name}_z.nii.gz")
            save_map(z, mask, path, description=f"{contrast.title}: z of a control contrast.")
    save_subject(
        job.output("maps"),
        job.unit.subject,
        mask,
        design.trials,
        accuracy=maps.accuracy,
        measures=maps.measures,
        control=control.effects,
        control_z=control.z,
    )
    # Only shuffles need single trials, which take 250 MB a subject at the paper's size.
    shuffled = settings.variant == "published"
    save_outputs(job.output("outputs"), maps.outputs if shuffled else maps.outputs[..., :0])
