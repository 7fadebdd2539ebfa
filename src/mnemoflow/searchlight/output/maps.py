"""Write each subject's maps, and the group's."""

from pathlib import Path

import numpy as np

from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.maps import save_map
from mnemoflow.searchlight.analysis import Accuracy, ClusterFindings, Controls
from mnemoflow.searchlight.settings import CLASSIFIERS, CONTRASTS
from mnemoflow.searchlight.subject import SubjectResult


def save_subject_maps(result: SubjectResult, label: str, folder: Path) -> None:
    """Write accuracy and the estimable control contrasts. `label` names the files."""
    for name, accuracy in zip(CLASSIFIERS, result.maps.accuracy, strict=True):
        about = f"Leave-one-run-out {name} accuracy of the sphere around each voxel, 0 to 1."
        if not result.has_classifiers:
            about = "Empty: the subject has too few labelled runs. See tables/exclusions.tsv."
        path = folder / f"sub-{label}_desc-{name}_accuracy.nii.gz"
        save_map(accuracy, result.mask, path, description=about)
    for (name, contrast), z in zip(CONTRASTS.items(), result.control.z, strict=True):
        if not np.isnan(z).all():
            path = folder / f"sub-{label}_desc-{name}_z.nii.gz"
            about = f"{contrast.title}: z of a control contrast."
            save_map(z, result.mask, path, description=about)


def save_own_space_maps(result: SubjectResult, label: str, folder: Path) -> None:
    """Write the accuracy of a subject who has yet to be warped."""
    for name, accuracy in zip(CLASSIFIERS, result.maps.accuracy, strict=True):
        path = folder / f"sub-{label}_space-individual_desc-{name}_accuracy.nii.gz"
        about = f"Leave-one-run-out {name} accuracy in the subject's own space, before the warp."
        save_map(accuracy, result.mask, path, description=about)


def save_accuracy_maps(accuracy: Accuracy, mask: Mask, folder: Path) -> None:
    for name, mean, decodable in zip(CLASSIFIERS, accuracy.mean, accuracy.decodable, strict=True):
        about = f"Mean leave-one-run-out {name} accuracy across subjects."
        save_map(mean, mask, folder / f"desc-{name}_accuracy.nii.gz", description=about)
        about = f"1 where {name} accuracy beats chance, uncorrected. All 0 for one subject."
        path = folder / f"desc-{name}Decodable_mask.nii.gz"
        save_map(decodable.astype("uint8"), mask, path, description=about)
    for name, labels in zip(CLASSIFIERS, accuracy.significant, strict=True):
        about = f"Number of the corrected cluster of {name} accuracy above chance at each centre."
        if accuracy.untested:
            about = f"Empty: accuracy was not tested, as {accuracy.untested}."
        path = folder / f"desc-{name}AccuracyClusters_dseg.nii.gz"
        save_map(labels, mask, path, description=about)


def save_cluster_maps(found: ClusterFindings, mask: Mask, folder: Path) -> None:
    kinds = (
        ("Clusters_dseg", found.significant, "Number of the significant cluster of each centre"),
        ("_density", found.density, "Significant spheres that hold each voxel"),
        ("RelatedLure_effect", found.means[:, 0], "Mean D_RL across subjects"),
        ("Studied_effect", found.means[:, 1], "Mean D_STUDIED across subjects"),
    )
    for kind, maps, what in kinds:
        for name, values in zip(CLASSIFIERS, maps, strict=True):
            about = f"{what}, for {name}. One volume for each window."
            save_map(values, mask, folder / f"desc-{name}{kind}.nii.gz", description=about)


def save_control_maps(controls: Controls, mask: Mask, folder: Path) -> None:
    for name, n in zip(controls.contrasts, controls.subjects, strict=True):
        if name in controls.t:
            about = f"{CONTRASTS[name].title}: t across {n} subjects."
            save_map(controls.t[name], mask, folder / f"desc-{name}_t.nii.gz", description=about)
