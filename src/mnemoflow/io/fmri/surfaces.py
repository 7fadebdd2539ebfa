"""Load runs that lie on the cortical surface."""

from dataclasses import dataclass

import numpy as np

from mnemoflow.errors import InputError
from mnemoflow.io.fmri.gifti import read_labels as load_annotation
from mnemoflow.io.fmri.gifti import read_series
from mnemoflow.io.fmri.header import RunHeader

__all__ = ["SurfaceBold", "load_annotation", "load_surface_bold"]


@dataclass(frozen=True)
class SurfaceBold:
    """Time series (kept volumes, vertices), of which the first `n_left` are the left hemisphere's.

    Vertices without signal, as on the medial wall, are constant.
    """

    data: np.ndarray
    n_left: int


def load_surface_bold(header: RunHeader) -> SurfaceBold:
    """Read both hemispheres of a run."""
    hemispheres = []
    for path in filter(None, (header.run.bold, header.run.bold_right)):
        series = read_series(path)
        if len(series) != header.n_volumes:
            raise InputError(
                f"{path}: has {len(series)} volumes, but its header says {header.n_volumes}. "
                "Export it again."
            )
        kept = series[header.kept]
        kept[:, np.isnan(kept).all(axis=0)] = 0
        if not np.isfinite(kept).all():
            raise InputError(f"{path}: some vertices have values that are not finite. Repair it.")
        hemispheres.append(kept)
    return SurfaceBold(np.hstack(hemispheres), hemispheres[0].shape[1])
