"""Find the files that take each subject from their own space to a template."""

import re
from dataclasses import replace
from pathlib import Path

from mnemoflow import notes
from mnemoflow.errors import InputError, Problems, listing
from mnemoflow.io.files import require_path
from mnemoflow.io.fmri.runs import Run, runs_of
from mnemoflow.io.source import Source
from mnemoflow.io.units import Unit

# How fMRIPrep, ANTs and SPM name a transform from the template to the subject.
_BACKWARDS = re.compile(r"_from-MNI[^_]*_to-T1w_|Inverse(Warp|Composite)|^iy_")
_TO_SUBJECT = re.compile(r"_to-(T1w|T2w|anat)_")
_ANTS_FIELD = re.compile(r"(.*?)1?Warp\.nii(\.gz)?")
_ANTS_AFFINES = ("0GenericAffine.mat", "Affine.txt")
_OF_FMRIPREP = "sub-*_from-T1w_to-*_xfm.h5"
_TARGET = re.compile(r"_to-([^_]+)_")


def with_transforms(units: list[Unit], source: Source, space: str) -> list[Unit]:
    """Add each subject's transforms to `space` to their files. Read them with `transforms_of`."""
    problems, found = Problems(), []
    for unit in units:
        with problems.collect():
            runs = runs_of(unit)
            paths = _listed(runs, source.runs, space) if source.runs else _of_fmriprep(runs, space)
            for path in paths:
                require_path(path)
            details = unit.details | {"transforms": list(map(str, paths))}
            found.append(replace(unit, files=(*unit.files, *paths), details=details))
    owners: dict[tuple[Path, ...], str] = {}
    for unit in found:
        paths = tuple(path.resolve() for path in transforms_of(unit))
        if (other := owners.setdefault(paths, unit.subject)) != unit.subject:
            problems.add(
                f"{transforms_of(unit)[0]}: is the transform of both subject {other} and subject "
                f"{unit.subject}. Give each subject their own."
            )
    problems.raise_any()
    return found


def transforms_of(unit: Unit) -> list[Path]:
    """The files that `with_transforms` found; none if it was not asked."""
    return list(map(Path, unit.details.get("transforms", ())))


def _listed(runs: list[Run], sheet: Path, space: str) -> tuple[Path, ...]:
    if bare := [run.label for run in runs if not run.transforms]:
        raise InputError(
            f"{sheet}: gives no `transform` for {listing(bare, 3)}, and `warp` needs one. Name the "
            f"file that takes the subject's images to {space} on each of their rows."
        )
    if odd := [run for run in runs if run.transforms != runs[0].transforms]:
        raise InputError(
            f"{sheet}: {runs[0].label} and {odd[0].label} differ in `transform`. A classifier "
            "needs all of a subject's runs in one space. Register them to each other first."
        )
    first = runs[0].transforms[0]
    for path in runs[0].transforms:
        if _BACKWARDS.search(path.name) or (path == first and _TO_SUBJECT.search(path.name)):
            raise InputError(
                f"{path}: by its name, it takes images to the subject, not to the template. In "
                f"{sheet}, give the transform that takes the subject's images to {space}."
            )
    named = _TARGET.search(first.name)
    if named and named[1] != space:
        raise InputError(
            f"{first}: by its name, it leads to {named[1]}, but `warp.space` is "
            f"{space}. Correct one of them. Of several files, list the template's end first."
        )
    _require_ants_pair(runs[0].transforms, sheet)
    return runs[0].transforms


def _require_ants_pair(paths: tuple[Path, ...], sheet: Path) -> None:
    """ANTs writes a registration as a field and an affine, which belong together in that order."""
    for place, field in enumerate(paths):
        if not (named := _ANTS_FIELD.fullmatch(field.name)):
            continue
        for affine in (field.with_name(named[1] + ending) for ending in _ANTS_AFFINES):
            alone = affine.exists() and not paths[place + 1 :]
            if affine in paths[:place] or alone:
                raise InputError(
                    f"{field}: must be followed by its affine. In {sheet}, give `transform` as "
                    f"`{field.name} | {affine.name}`, in that order and with their folders."
                )
    for field in (
        paths[0].with_name(paths[0].name.removesuffix(e) + "1Warp.nii.gz") for e in _ANTS_AFFINES
    ):
        if len(paths) == 1 and field.exists():
            notes.warn(
                f"{paths[0]}: is used without {field.name} beside it, so the warp is only affine."
            )


def _of_fmriprep(runs: list[Run], space: str) -> tuple[Path, ...]:
    bold = runs[0].bold
    if runs[0].space != "T1w":
        raise InputError(
            f"{bold}: is in the space {runs[0].space!r}, but fMRIPrep's transforms start from T1w. "
            "Give the data set `space: T1w`, or leave `warp` out."
        )
    subject = next(folder for folder in bold.parents if folder.name.startswith("sub-"))
    ending = f"_from-T1w_to-{space}_mode-image_xfm.h5"
    # Runs whose sessions each have an anatomy of their own are in different spaces.
    own_sessions = sorted({run.bold.parent.parent for run in runs} - {subject})
    for folders in (own_sessions, [subject], sorted(subject.glob("ses-*"))):
        if anatomies := [own / "anat" for own in folders if _has_anatomy(own / "anat")]:
            break
    present = [path for folder in anatomies for path in sorted(folder.glob(_OF_FMRIPREP))]
    fitting = [path for path in present if path.name.endswith(ending)]
    if anatomies[1:] or fitting[1:]:
        rivals = fitting if fitting[1:] else anatomies
        raise InputError(
            f"{subject}: has several anatomies, each with a space of its own: "
            f"{listing(str(path.relative_to(subject)) for path in rivals)}. "
            "Choose one session with `sessions`, or name the transform in a run sheet."
        )
    if not fitting:
        spaces = sorted({named[1] for path in present if (named := _TARGET.search(path.name))})
        folder = anatomies[0] if anatomies else subject / "anat"
        others = f" It has transforms to {listing(spaces)}; see `warp.space`." if spaces else ""
        raise InputError(
            f"{folder / subject.name}{ending}: this transform is missing, and `warp` "
            f"needs it.{others} Copy it from fMRIPrep's output, or use `exclude_subjects`."
        )
    return (fitting[0],)


def _has_anatomy(folder: Path) -> bool:
    """A session that only adds a scan to the subject's anatomy has neither of these files."""
    return any(folder.glob(_OF_FMRIPREP)) or any(folder.glob("sub-*_desc-preproc_T1w.nii*"))
