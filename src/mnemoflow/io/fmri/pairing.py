"""Pair a preprocessed image with its mask, confounds, sidecars and events."""

from collections.abc import Sequence
from pathlib import Path

from mnemoflow.errors import InputError, listing
from mnemoflow.io.fmri.layout import DERIVED, SIMULTANEOUS, Acquisition, BidsFile, Layout
from mnemoflow.io.fmri.runs import Run

_NIFTI = (".nii", ".nii.gz")


def pair_files(
    bold: BidsFile,
    right: BidsFile | None,
    name: str,
    derived: Layout,
    raw: Layout,
    scanned: set[Acquisition],
) -> Run:
    """The run `name` of an image. `scanned` holds the acquisitions of all images."""
    subject = bold.entities["sub"]

    def companion(suffixes: Sequence[str], description: str, *extensions: str) -> Path | None:
        ignored = ("desc", *SIMULTANEOUS, *(DERIVED if extensions == (".tsv",) else ()))
        wanted = bold.without(*ignored)
        return _best(
            bold,
            [
                file
                for suffix in suffixes
                for file in derived.files(subject, suffix, *extensions)
                if file.entities.get("desc") == description and file.without(*ignored) == wanted
            ],
        )

    def inherited(suffix: str, extension: str) -> list[BidsFile]:
        # A file named exactly for another run is that run's own, not one to share.
        return [
            file
            for file in _inherited(bold, raw.files(subject, suffix, extension))
            if "desc" not in file.entities
            and (file.acquisition == bold.acquisition or file.acquisition not in scanned)
        ]

    own = [f for f in derived.files(subject, "bold", ".json") if f.entities == bold.entities]
    sidecars = dict.fromkeys(file.path for file in [*inherited("bold", ".json"), *own])
    segmentation = companion(["dseg"], "aparcaseg", *_NIFTI)
    return Run(
        subject=subject,
        session=bold.entities.get("ses"),
        task=bold.entities["task"],
        run=name,
        bold=bold.path,
        bold_right=right.path if right else None,
        events=_best(bold, inherited("events", ".tsv")),
        mask=companion(["mask"], "brain", *_NIFTI),
        confounds=companion(["timeseries", "regressors"], "confounds", ".tsv"),
        # Few analyses read it, so a link that was never fetched must not stop the others.
        segmentation=segmentation if segmentation and segmentation.exists() else None,
        sidecars=tuple(sidecars),
        space=bold.value("space"),
    )


def _closeness(bold: BidsFile, file: BidsFile) -> tuple[int, ...]:
    """How specific a file is to an image, and then whether it is of the same echo and part."""
    specific = len(file.without(*SIMULTANEOUS))
    same = [file.value(key) == bold.value(key) for key in SIMULTANEOUS]
    first = [file.entities.get("echo", "1") == "1", file.entities.get("part", "mag") == "mag"]
    return len(file.path.parts), specific, *same, *first


def _inherited(bold: BidsFile, files: list[BidsFile]) -> list[BidsFile]:
    """The files that apply to an image by BIDS's inheritance principle, the closest last."""
    entities = bold.entities.items()
    applying = [file for file in files if file.without(*SIMULTANEOUS).items() <= entities]
    return sorted(applying, key=lambda file: _closeness(bold, file))


def _best(bold: BidsFile, files: list[BidsFile]) -> Path | None:
    if not files:
        return None
    closest = max(_closeness(bold, file) for file in files)
    best = [file for file in files if _closeness(bold, file) == closest]
    if len(best) > 1:
        raise ambiguous(best)
    return best[0].path


def ambiguous(files: Sequence[BidsFile]) -> InputError:
    return InputError(
        f"{files[0].path.parent}: {listing(file.path.name for file in files)} all fit one run. "
        "Keep one of them, or list the runs in a sheet."
    )
