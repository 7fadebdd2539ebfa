"""Write the search volume, and each model's maps."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mnemoflow.cmr.clusters import Correction
from mnemoflow.cmr.evidence import akaike_weights
from mnemoflow.cmr.links import NamedLinks
from mnemoflow.cmr.parameters import FREE, MODELS, NEURAL_MODELS, NU_TR
from mnemoflow.cmr.settings import map_name
from mnemoflow.cmr.subjects import PooledSignal
from mnemoflow.cmr.voxels import VoxelFits
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.io.fmri.maps import save_map

_DESCRIPTIONS = {
    "deviance": "Twice the gain in log-likelihood on the baseline model.",
    "nu": "Change in beta_rec (tr) or xi_d (rs) per SD of signal. The joint model has both.",
    "weight": "Akaike weight among the four models.",
    "converged": "1 where the optimiser met its stopping rule.",
    "dseg": "Significant clusters, numbered as in clusters.tsv.",
    "score": "strict: the z that forms the clusters. published: the root of the deviance. It has "
    "the sign of the effect, except in the joint model.",
}


def save_model_maps(
    fits: VoxelFits, correction: Correction, mask: Mask, n_events: int, folder: Path
) -> None:
    weights = akaike_weights(fits.nll, n_events)
    for row, model in enumerate(NEURAL_MODELS):
        column = MODELS.index(model)
        nu = fits.values[:, column, list(FREE[model][NU_TR:])].T
        maps: dict[str, NDArray] = {
            "deviance": fits.deviance[row],
            "nu": nu if len(nu) > 1 else nu[0],
            "weight": weights[:, column],
            "converged": fits.converged[:, column],
            "dseg": correction.clusters[model].significant_labels,
        }
        # Under `published` the deviance is what is tested, so its root takes the place of z.
        root = np.sqrt(np.maximum(fits.deviance[row], 0)) * (np.sign(nu[0]) if len(nu) == 1 else 1)
        maps["score"] = root if correction.scores is None else correction.tested(fits)[row]
        for kind, values in maps.items():
            path = folder / f"{map_name(model, kind)}.nii.gz"
            save_map(values, mask, path, description=f"Model {model}. {_DESCRIPTIONS[kind]}")


def save_bins(labels: NDArray, mask: Mask, path: Path) -> None:
    about = "The anterior–posterior bins, numbered as `label` in axis_effects.tsv."
    save_map(labels, mask, path, description=about)


def save_link_maps(links: NamedLinks, mask: Mask, scores: Path, labels: Path) -> None:
    order = "One volume for each row of model_map_links.tsv."
    save_map(links.scores, mask, scores, description=f"The z of the named models' links. {order}")
    about = f"Significant clusters, numbered as in model_clusters.tsv. {order}"
    save_map(links.labels, mask, labels, description=about)


def save_regions(pooled: PooledSignal, path: Path) -> None:
    key = ", ".join(f"{number}: {name}" for number, name in enumerate(pooled.region_names, start=1))
    save_map(pooled.region, pooled.mask, path, description=f"The voxels analysed. {key}.")
