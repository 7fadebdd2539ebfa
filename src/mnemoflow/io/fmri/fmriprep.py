"""Pair fMRIPrep's preprocessed BOLD with its masks and confounds and the raw data's events."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.fmri.layout import BidsFile, Layout, comparable
from mnemoflow.io.fmri.runs import Run
from mnemoflow.io.source import Source

NATIVE_SPACE = "func"
"""The name for images without a `space` entity, as in fMRIPrep's --output-spaces."""

_ABSENT = "none"
_LONG_NAMES = {
    "acquisition": "acq",
    "ceagent": "ce",
    "density": "den",
    "direction": "dir",
    "reconstruction": "rec",
    "resolution": "res",
    "session": "ses",
    "subject": "sub",
}
_GEOMETRY = ("space", "cohort", "res", "den")
_DERIVED = (*_GEOMETRY, "desc", "hemi")
# Files that differ only in these come from one stretch of scanning.
_SIMULTANEOUS = ("echo", "part")
_VERSIONS = (*_SIMULTANEOUS, "rec")
_NIFTI = (".nii", ".nii.gz")

_Acquisition = frozenset[tuple[str, str]]


def find_fmriprep_runs(source: Source, tasks: Collection[str] | None) -> list[Run]:
    """The preprocessed runs of the given tasks, or of all. Raw runs that have none are listed."""
    derived = Layout(_output_folder(source))
    raw = Layout(source.bids) if source.bids else derived
    filters = _filters(source)
    description = filters.pop("desc", "preproc")
    images = [
        file
        for file in derived.images()
        if file.entities.get("desc", "preproc" if "hemi" in file.entities else None) == description
    ]
    if not images:
        raise InputError(
            f"{derived.root}: holds no preprocessed BOLD (sub-*/func/*_desc-{description}_bold"
            ".nii.gz). fMRIPrep writes none with `--level minimal`, `--level resampling` or "
            "`--anat-only`: run it again with `--level full`. Otherwise, point `fmriprep` at the "
            "folder that holds its sub-* folders."
        )
    require_tasks(tasks, {file.entities["task"] for file in images}, derived.root)
    images = [file for file in images if tasks is None or file.entities["task"] in tasks]
    images = _one_geometry(_apply_filters(images, filters, derived.root), derived.root)

    acquisitions: dict[_Acquisition, list[BidsFile]] = defaultdict(list)
    for file in images:
        acquisitions[_acquisition(file)].append(file)
    chosen = [_one_version(files) for files in acquisitions.values()]
    if source.bids:
        _list_unprocessed(raw, set(acquisitions), tasks, filters)
    scanned = {_acquisition(file) for file in [*raw.images(), *derived.images()]}
    names = _run_names([bold for bold, _ in chosen])
    return [
        _pair(bold, right, name, derived, raw, scanned)
        for (bold, right), name in zip(chosen, names, strict=True)
    ]


def require_tasks(tasks: Collection[str] | None, present: Collection[str], place: Path) -> None:
    if absent := [task for task in tasks or () if task not in present]:
        raise InputError(
            f"{place}: has no run of the task {listing(absent)}. Its tasks are "
            f"{listing(sorted(present))}; name one of them in the analysis."
        )


def _output_folder(source: Source) -> Path:
    folder = source.fmriprep
    if folder is None:
        folder = source.bids / "derivatives" / "fmriprep" if source.bids else None
        if folder is None or not folder.is_dir():
            raise InputError(
                "This analysis needs preprocessed fMRI. Give its data set `fmriprep` (beside "
                "`bids`), or list the runs in a sheet and give it as `runs`."
            )
    # Up to version 20, fMRIPrep made a folder of its own inside the one it was given.
    nested = folder / "fmriprep"
    return nested if nested.is_dir() and not any(folder.glob("sub-*")) else folder


def _filters(source: Source) -> dict[str, str]:
    filters = {_LONG_NAMES.get(key, key): value for key, value in source.entities.items()}
    if source.space:
        filters["space"], *modifiers = source.space.split(":")
        filters |= {key: value for key, _, value in (text.partition("-") for text in modifiers)}
    return {key: comparable(key, value) for key, value in filters.items()}


def _value(file: BidsFile, key: str) -> str:
    return file.entities.get(key, NATIVE_SPACE if key == "space" else _ABSENT)


def _apply_filters(files: list[BidsFile], filters: Mapping[str, str], root: Path) -> list[BidsFile]:
    """Keep the files with each entity's value. A task that never has the entity is let through."""
    for key, value in sorted(filters.items(), key=lambda item: item[0] != "space"):
        if not any(_value(file, key) == value for file in files):
            setting = "`space`" if key == "space" else "`entities`"
            raise InputError(
                f"{root}: no preprocessed BOLD has {key}-{value}. The choices for {key} are "
                f"{listing(sorted({_value(file, key) for file in files}))}; correct the data "
                f"set's {setting}."
            )
        marked = {f.entities["task"] for f in files if key in f.entities or key in _GEOMETRY}
        files = [f for f in files if _value(f, key) == value or f.entities["task"] not in marked]
    return files


def _one_geometry(files: list[BidsFile], root: Path) -> list[BidsFile]:
    for key in _GEOMETRY:
        choices = sorted({_value(file, key) for file in files})
        if len(choices) > 1:
            what = "space" if key == "space" else f"{key!r} entity"
            remedy = (
                f"space: {choices[0]}" if key == "space" else f"entities: {{{key}: {choices[0]}}}"
            )
            raise InputError(
                f"{root}: the preprocessed BOLD comes with more than one {what}: "
                f"{listing(choices)}. Choose one in the data set, for example `{remedy}`."
            )
    return files


def _acquisition(file: BidsFile) -> _Acquisition:
    return frozenset(file.without(*_DERIVED, *_VERSIONS).items())


def _one_version(files: list[BidsFile]) -> tuple[BidsFile, BidsFile | None]:
    """One run's image, and its right hemisphere. Magnitude and combined echoes are preferred."""
    files = [file for file in files if file.entities.get("part", "mag") == "mag"] or files
    files = [file for file in files if "echo" not in file.entities] or files
    for key in _VERSIONS:
        choices = sorted({_value(file, key) for file in files})
        if len(choices) > 1:
            raise InputError(
                f"{files[0].path}: this run comes with more than one {key!r} entity: "
                f"{listing(choices)}. Choose one in the data set, for example "
                f"`entities: {{{key}: {choices[0]}}}`."
            )
    sides = sorted(files, key=lambda file: _value(file, "hemi"))
    hemispheres = [_value(file, "hemi") for file in sides]
    if hemispheres == ["L", "R"]:
        return sides[0], sides[1]
    if hemispheres in (["L"], ["R"]):
        raise InputError(f"{files[0].path}: the other hemisphere is missing. Copy it as well.")
    if len(files) > 1:
        raise _ambiguous(files)
    return files[0], None


def _ambiguous(files: Sequence[BidsFile]) -> InputError:
    return InputError(
        f"{files[0].path.parent}: {listing(file.path.name for file in files)} all fit one run. "
        "Keep one of them, or list the runs in a sheet."
    )


def _run_names(images: list[BidsFile]) -> list[str]:
    """Each run's number, followed by any entity, such as `dir`, that is needed to tell it apart."""

    def key(file: BidsFile) -> tuple[str, ...]:
        return *(_value(file, k) for k in ("sub", "ses", "task")), file.entities.get("run", "1")

    alike = defaultdict(list)
    for file in images:
        alike[key(file)].append(file)
    names = []
    for file in images:
        rivals = alike[key(file)]
        telling = [
            f"{entity}-{value}"
            for entity, value in file.written.items()
            if entity != "run" and len({_value(other, entity) for other in rivals}) > 1
        ]
        unnumbered = _ABSENT if any("run" in other.entities for other in rivals) else "1"
        names.append("_".join([file.written.get("run", unnumbered), *telling]))
    return names


def _pair(
    bold: BidsFile,
    right: BidsFile | None,
    name: str,
    derived: Layout,
    raw: Layout,
    scanned: set[_Acquisition],
) -> Run:
    subject = bold.entities["sub"]

    def companion(suffixes: Sequence[str], description: str, *extensions: str) -> Path | None:
        ignored = ("desc", *_SIMULTANEOUS, *(_DERIVED if extensions == (".tsv",) else ()))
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
            and (_acquisition(file) == _acquisition(bold) or _acquisition(file) not in scanned)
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
        space=_value(bold, "space"),
    )


def _closeness(bold: BidsFile, file: BidsFile) -> tuple[int, ...]:
    """How specific a file is to an image, and then whether it is of the same echo and part."""
    specific = len(file.without(*_SIMULTANEOUS))
    same = [_value(file, key) == _value(bold, key) for key in _SIMULTANEOUS]
    first = [file.entities.get("echo", "1") == "1", file.entities.get("part", "mag") == "mag"]
    return len(file.path.parts), specific, *same, *first


def _inherited(bold: BidsFile, files: list[BidsFile]) -> list[BidsFile]:
    """The files that apply to an image by BIDS's inheritance principle, the closest last."""
    entities = bold.entities.items()
    applying = [file for file in files if file.without(*_SIMULTANEOUS).items() <= entities]
    return sorted(applying, key=lambda file: _closeness(bold, file))


def _best(bold: BidsFile, files: list[BidsFile]) -> Path | None:
    if not files:
        return None
    closest = max(_closeness(bold, file) for file in files)
    best = [file for file in files if _closeness(bold, file) == closest]
    if len(best) > 1:
        raise _ambiguous(best)
    return best[0].path


def _list_unprocessed(
    raw: Layout,
    processed: set[_Acquisition],
    tasks: Collection[str] | None,
    filters: Mapping[str, str],
) -> None:
    for file in raw.images():
        wanted = (tasks is None or file.entities["task"] in tasks) and all(
            file.entities.get(key, value) == value for key, value in filters.items()
        )
        if wanted and _acquisition(file) not in processed:
            processed.add(_acquisition(file))
            name = file.path.name.partition("_bold")[0]
            notes.exclude("run", name, "no preprocessed BOLD was found for it")
