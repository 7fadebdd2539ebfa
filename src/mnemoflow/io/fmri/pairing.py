"""Pair a preprocessed image with its mask, confounds, sidecars and events."""

from collections.abc import Sequence
from pathlib import Path

from mnemoflow.errors import InputError, listing
from mnemoflow.io.fmri.layout import DERIVED, SIMULTANEOUS, Acquisition, BidsFile, Layout
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.fmri.sidecars import last_mentions, named_sources, preprocessed_twin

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

    def inherited(
        suffix: str, extension: str, layout: Layout, desc: str | None = None
    ) -> list[BidsFile]:
        # A file named exactly for another run is that run's own, not one to share.
        return [
            file
            for file in _inherited(bold, layout.files(subject, suffix, extension))
            if file.entities.get("desc") in (None, desc)
            and (file.acquisition == bold.acquisition or file.acquisition not in scanned)
        ]

    derived_json = derived.files(subject, "bold", ".json")
    own = [file.path for file in derived_json if file.entities == bold.entities]
    is_first = own and bold.entities.get("desc") == "preproc"
    shared = inherited("bold", ".json", derived, bold.entities.get("desc"))
    if is_first:  # The sidecar of this run in another space is that image's own.
        shared = [f for f in shared if "desc" not in f.entities or "sub" not in f.entities]
    sidecars = [
        *(file.path for file in inherited("bold", ".json", raw)),
        *(path for file in own if not is_first for path in named_sources(file)),
        *(file.path for file in preprocessed_twin(bold, derived_json) if not is_first),
        *(file.path for file in shared),
        *own,
    ]
    segmentation = companion(["dseg"], "aparcaseg", *_NIFTI)
    return Run(
        subject=subject,
        session=bold.entities.get("ses"),
        task=bold.entities["task"],
        run=name,
        bold=bold.path,
        bold_right=right.path if right else None,
        events=_best(bold, inherited("events", ".tsv", raw)),
        mask=companion(["mask"], "brain", *_NIFTI),
        confounds=companion(["timeseries", "regressors"], "confounds", ".tsv"),
        # Few analyses read it, so a link that was never fetched must not stop the others.
        segmentation=segmentation if segmentation and segmentation.exists() else None,
        sidecars=tuple(last_mentions(sidecars)),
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
