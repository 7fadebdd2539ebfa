"""Write the group's mask, the components' maps, and the thresholded ones with their clusters."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from mnemoflow.eica.dual_regression import ClusterMap
from mnemoflow.eica.output import columns
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.images import save_map
from mnemoflow.io.tables import save_table
from mnemoflow.io.units import slug
from mnemoflow.stats.cluster_tables import CLUSTER_COLUMNS, cluster_table

_CAVEAT = "For display: the components came from the same data."


def save_mask(mask: Mask, path: Path) -> None:
    about = "The voxels that every analysed subject has."
    save_map(mask.inside[mask.inside], mask, path, description=about)


def save_components(maps: np.ndarray, mask: Mask, path: Path) -> None:
    about = "One volume for each component, with zero mean and unit variance."
    save_map(maps, mask, path, description=about)


def save_subject_maps(
    maps: Iterable[np.ndarray], subjects: list[str], mask: Mask, folder: Path
) -> None:
    """Write each subject's ``maps`` (components, voxels)."""
    about = (
        "The subject's dual-regression maps: one volume for each component. They show where the "
        "subject's time course appears, not how large it is: see time_courses.tsv. Under `strict`, "
        "a subject who lacks the response gets the group's map."
    )
    for subject, own in zip(subjects, maps, strict=True):
        path = folder / f"sub-{slug(subject)}_desc-components_stat.nii.gz"
        save_map(own, mask, path, description=about)


def save_maps(
    maps: Mapping[int, ClusterMap], composites: Mapping[str, np.ndarray], mask: Mask, folder: Path
) -> None:
    """Write two maps for each component and one for each effect."""
    for number, one in maps.items():
        for kind, values in (("unthresholded", one.t), ("thresholded", one.thresholded)):
            path = folder / f"component-{number:02}_desc-{kind}_stat.nii.gz"
            about = f"Dual-regression t values of component {number}, {kind}. {_CAVEAT}"
            save_map(values, mask, path, description=about)
    for effect, values in composites.items():
        path = folder / f"effect-{slug(effect.replace(':', 'X'))}_desc-composite_stat.nii.gz"
        about = f"The most extreme thresholded t of the components with {effect}. {_CAVEAT}"
        save_map(values, mask, path, description=about)


def save_clusters(maps: Mapping[int, ClusterMap], mask: Mask, path: Path) -> None:
    meanings = {"component": "", **CLUSTER_COLUMNS, **columns.CLUSTERS}
    del meanings["region"]
    parts = [
        cluster_table(one.labels, one.t, mask).assign(component=number, p=one.p, p_fdr=one.p_fdr)
        for number, one in maps.items()
        if len(one.p)
    ]
    frame = pd.concat(parts)[list(meanings)] if parts else pd.DataFrame()
    description = f"Clusters of the significant components' t maps. {_CAVEAT}"
    save_table(frame, path, columns=meanings, description=description)
