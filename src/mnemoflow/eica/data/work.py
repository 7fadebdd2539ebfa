"""The files that pass between the jobs of an analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np

from mnemoflow.eica.analysis import Thresholded
from mnemoflow.eica.cohort import Cohort
from mnemoflow.eica.decomposition import Networks
from mnemoflow.eica.deconvolution import Responses, joint_unit
from mnemoflow.eica.icasso import IcaRun
from mnemoflow.errors import InputError
from mnemoflow.io.files import load_arrays, save_arrays
from mnemoflow.io.fmri.grid import Mask, common_mask

_MASK_ARRAYS = ("mask_inside", "mask_affine", "mask_space")
_RUN_ARRAYS = ("unmixing", "iterations", "converged")


def save_responses(subject: str, responses: Responses, design: np.ndarray, path: Path) -> None:
    """``design`` is the subject's `SubjectDesign.describe`."""
    save_arrays(
        path,
        subject=subject,
        included=True,
        percent=responses.percent,
        whitened=responses.whitened,
        fwhm_mm=responses.fwhm_mm,
        unit=responses.unit,
        null=responses.null,
        lags=responses.lags,
        design=design,
        **responses.mask.to_arrays(),
    )


def save_excluded(subject: str, path: Path) -> None:
    """Stands in for `save_responses`, for a subject whom the group is to pass over."""
    save_arrays(path, subject=subject, included=False)


def load_mask(path: Path) -> Mask:
    """The mask in a file of arrays, without its other contents."""
    return Mask.from_arrays(load_arrays(path, *_MASK_ARRAYS))


@dataclass(frozen=True)
class Group(Cohort):
    """A cohort whose responses stay in the files of `save_responses` until they are needed."""

    subjects: list[str]
    paths: list[Path]
    mask: Mask

    @classmethod
    def gather(cls, paths: Sequence[Path]) -> Self:
        """Pass over the subjects whose jobs excluded them, and intersect the others' masks."""
        heads = {path: load_arrays(path, "subject", "included") for path in paths}
        kept = [path for path, head in heads.items() if head["included"]]
        if not kept:
            raise InputError("Every subject was excluded. Their logs give the reasons.")
        subjects = [str(heads[path]["subject"]) for path in kept]
        return cls(subjects, kept, common_mask(list(map(load_mask, kept)), subjects=subjects))

    def own(self, subject: int, name: str) -> np.ndarray:
        return load_arrays(self.paths[subject], name)[name]

    def own_mask(self, subject: int) -> Mask:
        return load_mask(self.paths[subject])


def save_scores(scores: np.ndarray, path: Path) -> None:
    save_arrays(path, scores=scores)


def load_scores(path: Path) -> np.ndarray:
    return load_arrays(path)["scores"]


def save_ica_runs(numbers: Sequence[int], runs: Sequence[IcaRun], path: Path) -> None:
    arrays = {name: [getattr(run, name) for run in runs] for name in _RUN_ARRAYS}
    save_arrays(path, numbers=numbers, **arrays)


def load_ica_runs(paths: Sequence[Path]) -> list[IcaRun]:
    """The runs of all jobs, in the order of their numbers."""
    runs = {}
    for arrays in map(load_arrays, paths):
        for number, *values in zip(
            arrays["numbers"], *(arrays[name] for name in _RUN_ARRAYS), strict=True
        ):
            runs[number] = IcaRun(*values)
    return [runs[number] for number in sorted(runs)]


def save_networks(networks: Networks, group: Cohort, path: Path) -> None:
    about = {"subjects": group.subjects, "unit": joint_unit(group.small("unit"))}
    save_arrays(path, **about, scales=networks.scales, **vars(networks), **group.mask.to_arrays())


def load_networks(path: Path) -> Networks:
    arrays = load_arrays(path)
    return Networks(**{x.name: arrays[x.name] for x in fields(Networks) if x.name in arrays})


def load_subjects(path: Path) -> list[str]:
    """The subjects in a file of `save_networks`."""
    return load_arrays(path, "subjects")["subjects"].tolist()


def save_thresholded(thresholded: Thresholded, path: Path) -> None:
    """Save what the figures show of the components' and the effects' maps."""
    save_arrays(
        path,
        components=list(thresholded.maps),
        t=np.array([one.thresholded for one in thresholded.maps.values()]),
        effects=list(thresholded.composites),
        composites=np.array(list(thresholded.composites.values())),
    )
