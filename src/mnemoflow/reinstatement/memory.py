"""The subsequent-memory contrast: power at words that are later recalled, less the others'."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mnemoflow.reinstatement.session import Trials
from mnemoflow.reinstatement.similarity import mean_present

# As precise as five recalled words against five forgotten ones.
_LEAST_INFORMATION = 2.5


@dataclass(frozen=True)
class Contrast:
    """The two sums whose ratio is one recording's regression coefficient, each (bands,)."""

    product: NDArray[np.float64]
    information: NDArray[np.float64]


def memory_contrast(
    log_power: Mapping[str, NDArray[np.float64]], trials: Trials, bands: Sequence[str]
) -> Contrast:
    """Regress the channels' mean z-score on later recall, with a level for each list and position.

    `log_power` holds (channels, words) for each band that was recorded, with NaN where rejected.
    Power and recall both change over a list and over a session, so without those levels a contrast
    would be found wherever power merely fades.
    """
    studied = np.arange(trials.list_lengths.max()) < trials.list_lengths[:, None]
    lists, positions = np.nonzero(studied)
    # The same position means another thing in a list of another length.
    places = np.unique(
        positions + studied.shape[1] * trials.list_lengths[lists], return_inverse=True
    )
    levels = np.hstack([np.eye(index.max() + 1)[index] for index in (lists, places[1])])
    recalled = trials.recalled[studied].astype(float)
    product, information = np.zeros((2, len(bands)))
    residuals: dict[bytes, NDArray[np.float64]] = {}
    for index, band in enumerate(bands):
        if band not in log_power:
            continue
        centred = log_power[band].T - mean_present(log_power[band].T)
        spread = np.sqrt(mean_present(centred**2))
        z = mean_present(centred / np.where(spread > 0, spread, np.nan), axis=1)
        known = ~np.isnan(z)
        if (key := known.tobytes()) not in residuals:
            design, outcome = levels[known], recalled[known]
            inverse = np.linalg.pinv(design.T @ design, rcond=1e-10, hermitian=True)
            residuals[key] = outcome - design @ (inverse @ (design.T @ outcome))
        residual = residuals[key]
        product[index], information[index] = residual @ z[known], residual @ residual
    return Contrast(product, information)


def pooled_contrast(contrasts: Sequence[Contrast], n_bands: int) -> NDArray[np.float64]:
    """One subject's contrast in each band, in SDs of a channel's log power; NaN with few words."""
    product = sum((each.product for each in contrasts), np.zeros(n_bands))
    information = sum((each.information for each in contrasts), np.zeros(n_bands))
    return np.asarray(product / np.where(information >= _LEAST_INFORMATION, information, np.nan))
