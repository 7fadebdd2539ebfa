"""Choose one preprocessed image for each run in fMRIPrep's output."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import InputError, listing
from mnemoflow.io.fmri.layout import (
    ABSENT,
    GEOMETRY,
    VERSIONS,
    Acquisition,
    BidsFile,
    Layout,
    comparable,
)
from mnemoflow.io.fmri.pairing import ambiguous, pair_files
from mnemoflow.io.fmri.runs import Found
from mnemoflow.io.source import Source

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


def find_fmriprep_runs(
    source: Source,
    tasks: Collection[str] | None,
    chosen: Callable[[str], bool] = lambda subject: True,
) -> Found:
    """The preprocessed runs of the given tasks, or of all. Raw runs that have none are listed.

    The files of subjects who are not `chosen` are passed over.
    """
    derived = Layout(_output_folder(source))
    raw = Layout(source.bids) if source.bids else derived
    filters = _filters(source)
    description = filters.pop("desc", "preproc")
    images = [
        file
        for file in derived.images()
        if file.entities.get("desc", "preproc" if "hemi" in file.entities else None) == description
    ]
    in_cifti = {file.value("space") for file in derived.cifti()}
    wanted_space = filters.get("space")
    if in_cifti and (
        not images or wanted_space in in_cifti - {file.value("space") for file in images}
    ):
        raise InputError(
            f"{derived.root}: holds its BOLD in {listing(sorted(in_cifti))} as CIFTI "
            "(.dtseries.nii), and that format is not read. Use a volume space from fMRIPrep's "
            "`--output-spaces`; `encoding` also takes GIFTI surfaces such as fsaverage5."
        )
    if not images:
        raise InputError(
            f"{derived.root}: holds no preprocessed BOLD (sub-*/func/*_desc-{description}_bold"
            ".nii.gz). fMRIPrep writes none with `--level minimal`, `--level resampling` or "
            "`--anat-only`: run it again with `--level full`. Otherwise, point `fmriprep` at the "
            "folder that holds its sub-* folders."
        )
    require_tasks(tasks, {file.entities["task"] for file in images}, derived.root)
    images = [file for file in images if tasks is None or file.entities["task"] in tasks]
    passed_over = [file.acquisition for file in images if not chosen(file.entities["sub"])]
    images = [file for file in images if chosen(file.entities["sub"])]
    if images:
        images = _one_geometry(_apply_filters(images, filters, derived.root), derived.root)

    acquisitions: dict[Acquisition, list[BidsFile]] = defaultdict(list)
    for file in images:
        acquisitions[file.acquisition].append(file)
    versions = [_one_version(files) for files in acquisitions.values()]
    traces = [*raw.images(), *derived.images(), *raw.own_events()]
    _list_unprocessed(traces, [*acquisitions, *passed_over], tasks, filters)
    scanned = {file.acquisition for file in traces if file.suffix == "bold"}
    names = _run_names([bold for bold, _ in versions])
    runs = [
        pair_files(bold, right, name, derived, raw, scanned)
        for (bold, right), name in zip(versions, names, strict=True)
    ]
    return Found(runs, {file.entities["sub"] for file in traces})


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


def _apply_filters(files: list[BidsFile], filters: Mapping[str, str], root: Path) -> list[BidsFile]:
    """Keep the files with each entity's value. A task that never has the entity is let through."""
    for key, value in sorted(filters.items(), key=lambda item: item[0] != "space"):
        if not any(file.value(key) == value for file in files):
            setting = "`space`" if key == "space" else "`entities`"
            raise InputError(
                f"{root}: no preprocessed BOLD has {key}-{value}. The choices for {key} are "
                f"{listing(sorted({file.value(key) for file in files}))}; correct the data "
                f"set's {setting}."
            )
        marked = {f.entities["task"] for f in files if key in f.entities or key in GEOMETRY}
        files = [f for f in files if f.value(key) == value or f.entities["task"] not in marked]
    return files


def _one_geometry(files: list[BidsFile], root: Path) -> list[BidsFile]:
    for key in GEOMETRY:
        choices = sorted({file.value(key) for file in files})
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


def _one_version(files: list[BidsFile]) -> tuple[BidsFile, BidsFile | None]:
    """One run's image, and its right hemisphere. Magnitude and combined echoes are preferred."""
    files = [file for file in files if file.entities.get("part", "mag") == "mag"] or files
    files = [file for file in files if "echo" not in file.entities] or files
    for key in VERSIONS:
        choices = sorted({file.value(key) for file in files})
        if len(choices) > 1:
            raise InputError(
                f"{files[0].path}: this run comes with more than one {key!r} entity: "
                f"{listing(choices)}. Choose one in the data set, for example "
                f"`entities: {{{key}: {choices[0]}}}`."
            )
    sides = sorted(files, key=lambda file: file.value("hemi"))
    hemispheres = [file.value("hemi") for file in sides]
    if hemispheres == ["L", "R"]:
        return sides[0], sides[1]
    if hemispheres in (["L"], ["R"]):
        raise InputError(f"{files[0].path}: the other hemisphere is missing. Copy it as well.")
    if len(files) > 1:
        raise ambiguous(files)
    return files[0], None


def _run_names(images: list[BidsFile]) -> list[str]:
    """Each run's number, followed by any entity, such as `dir`, that is needed to tell it apart."""

    def key(file: BidsFile) -> tuple[str, ...]:
        return *(file.value(k) for k in ("sub", "ses", "task")), file.entities.get("run", "1")

    alike = defaultdict(list)
    for file in images:
        alike[key(file)].append(file)
    names = []
    for file in images:
        rivals = alike[key(file)]
        telling = [
            f"{entity}-{value}"
            for entity, value in file.written.items()
            if entity != "run" and len({other.value(entity) for other in rivals}) > 1
        ]
        unnumbered = ABSENT if any("run" in other.entities for other in rivals) else "1"
        names.append("_".join([file.written.get("run", unnumbered), *telling]))
    return names


def _list_unprocessed(
    traces: list[BidsFile],
    processed: Iterable[Acquisition],
    tasks: Collection[str] | None,
    filters: Mapping[str, str],
) -> None:
    """List the runs of which there is some file, but no preprocessed BOLD of the chosen kind."""
    known = defaultdict(list)
    for acquisition in processed:
        known[dict(acquisition)["sub"]].append(acquisition)
    for file in traces:
        own, others = file.acquisition, known[file.entities["sub"]]
        wanted = (tasks is None or file.entities.get("task") in tasks) and all(
            dict(own).get(key, value) == value for key, value in filters.items()
        )
        # One events file can serve several runs.
        shared = file.suffix == "events" and any(own <= other for other in others)
        if wanted and own not in others and not shared:
            others.append(own)
            name = "_".join(
                f"{key}-{text}" for key, text in file.written.items() if key in dict(own)
            )
            notes.exclude("run", name, "no preprocessed BOLD was found for it")
