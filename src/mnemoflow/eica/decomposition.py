"""From every subject's responses to the group's components and their time courses."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mnemoflow.eica._cores import core_scales, find_backgrounds, regress_on_cores
from mnemoflow.eica.basis import Basis
from mnemoflow.eica.icasso import Components
from mnemoflow.eica.order import Reduction, count_independent_voxels, reduce_responses
from mnemoflow.eica.settings import EicaSettings
from mnemoflow.eica.time_courses import regress_on_maps, rising_signs
from mnemoflow.io.fmri.grid import Mask


@dataclass(frozen=True)
class Networks:
    """Signed components. Everywhere outside arrays they are numbered from 1.

    Attributes:
        maps: (components, voxels) with zero mean and unit variance.
        stability: (components,) ICASSO's index.
        courses: (components, subjects, conditions, times) in percent signal change at a voxel
            whose map value is 1.
        controls: Under `strict`, two more sets like ``courses``: relative to the rest of the
            mask, and from the whole maps.
        lags: Under `strict`, the sum of the subjects' `Responses.lags`.
        backgrounds: (components,) each map's value outside its network.
    """

    maps: np.ndarray
    stability: np.ndarray
    courses: np.ndarray
    controls: np.ndarray = field(default_factory=lambda: np.empty(0))
    lags: np.ndarray = field(default_factory=lambda: np.empty(0))
    backgrounds: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def scales(self) -> np.ndarray:
        """(components,) what turns a time course into the mean response of the network's core."""
        return core_scales(self.maps, self.backgrounds)


def reduce_group(
    stacked: np.ndarray,
    mask: Mask,
    fwhm_mm: Sequence[np.ndarray],
    settings: EicaSettings,
    null: np.ndarray | None = None,
) -> Reduction:
    """Reduce whitened responses (rows, voxels), given each subject's noise smoothness (3,)."""
    samples = None
    if settings.variant == "strict":
        typical_mm = np.sqrt(np.mean(np.square(fwhm_mm), axis=0))
        samples = count_independent_voxels(mask, typical_mm, len(stacked))
    return reduce_responses(
        stacked,
        independent_voxels=samples,
        order=settings.order,
        max_order=settings.max_order,
        null=null,
    )


def describe_components(
    components: Components,
    responses: Iterable[np.ndarray],
    basis: Basis,
    variant: str = "published",
    lags: Sequence[np.ndarray] = (),
    mean_response: np.ndarray | None = None,
) -> Networks:
    """Add time courses from each subject's ``responses`` (conditions, times, voxels), and signs."""
    controls = counts = np.empty(0)
    backgrounds = np.median(components.maps, axis=1)
    if mean_response is not None:
        backgrounds = find_backgrounds(components.maps, mean_response)
    if variant == "strict":
        sets = regress_on_cores(responses, components.maps, backgrounds)
        courses, controls = sets[0], sets[1:]
        if len(lags) and all(map(len, lags)):
            counts = np.sum(lags, axis=0)
    else:
        courses = regress_on_maps(responses, components.maps)
    signs = rising_signs(courses, basis.times_s).astype(np.float32)
    maps, backgrounds = components.maps * signs[:, None], backgrounds * signs
    signs = signs[:, None, None, None]
    controls = controls * signs if controls.size else controls
    return Networks(maps, components.stability, courses * signs, controls, counts, backgrounds)
