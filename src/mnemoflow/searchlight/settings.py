"""Settings of the searchlight."""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.settings import DataPath, Label, Selector, Settings

CLASSIFIERS = ("mvpa", "avg")
"""What a sphere's classifier is fed: its voxels, or their mean. Arrays keep this order."""


class Contrast(NamedTuple):
    """A control contrast between two of a run's conditions.

    With a `measure`, it is that measure of each voxel's signal in the first window, not a GLM's.
    """

    plus: str
    minus: str
    title: str
    measure: int | None = None


CONTRASTS = {
    "positiveVsNegative": Contrast("positive", "negative", "Positive − negative training state"),
    "hitVsUnrelatedRejection": Contrast(
        "studied_old", "unrelated_lure_new", "Hits − unrelated-lure correct rejections"
    ),
    "hitVsRelatedFalseAlarm": Contrast(
        "studied_old", "related_lure_old", "Hits − related-lure false alarms"
    ),
    "relatedRejectionVsFalseAlarm": Contrast(
        "related_lure_new", "related_lure_old", "Related-lure correct rejections − false alarms"
    ),
    "firstWindowRejectionVsFalseAlarm": Contrast(
        "related_lure_new",
        "related_lure_old",
        "Window 1: related-lure correct rejections − false alarms",
        measure=0,
    ),
    "firstWindowMissVsHit": Contrast(
        "studied_new", "studied_old", "Window 1: misses − hits", measure=1
    ),
}

Scan = Annotated[int, Field(ge=-50, le=50)]
_Second = Annotated[float, Field(ge=-100, le=100)]


class Responses(Settings):
    """How an events file records a recognition judgement."""

    studied: Selector = Field(
        {"trial_type": ["studied"]}, min_length=1, description="Trials that show a studied item."
    )
    old: Selector = Field(
        {"response": ["old"]}, min_length=1, description="Trials that were answered “old”."
    )
    new: Selector = Field(
        {"response": ["new"]}, min_length=1, description="Trials that were answered “new”."
    )
    latency: Label | None = Field(
        "response_time",
        description="The column of response times, in seconds, or `null` if there is none.",
    )


class TrainingBehavior(Responses):
    """Recognition trials inside the training blocks."""

    unstudied: Selector = Field(
        {"trial_type": ["unstudied"]}, min_length=1, description="Trials that show a new item."
    )


class TrainingTask(Settings):
    """The task in which the two states are instructed."""

    task: Label = Field(description="The task's name in the file names or the run sheet.")
    positive: Selector | None = Field(
        None, min_length=1, description="Events of the state that the classifier answers with 1."
    )
    negative: Selector | None = Field(
        None, min_length=1, description="Events of the state that the classifier answers with 0."
    )
    classes: dict[Label, Annotated[Selector, Field(min_length=1)]] | None = Field(
        None,
        min_length=2,
        max_length=100,
        description="In place of `positive` and `negative`: the events of each of several classes, "
        "by name. The analysis then stops at accuracy.",
    )
    remove: Selector | None = Field(
        None,
        min_length=1,
        description="Events, such as a study phase, whose scans are removed before detrending.",
    )
    detrend_order: int = Field(
        1, ge=0, le=20, description="Order of the Legendre polynomials removed from each run."
    )
    label_threshold: float = Field(
        0.5,
        gt=0,
        lt=1,
        description="A scan takes a class's label where that class's predicted response, scaled "
        "from 0 to 1, is above this.",
    )
    behavior: TrainingBehavior | None = Field(
        None,
        description="Recognition trials inside the blocks, to compare performance in the two "
        "states. A trial belongs to the block in which it starts.",
    )

    @model_validator(mode="after")
    def _one_way_to_name_classes(self) -> Self:
        pair = [self.positive, self.negative]
        if any(pair) if self.classes else not all(pair):
            raise ValueError("give both `positive` and `negative`, or `classes` in their place.")
        if self.classes and self.behavior:
            raise ValueError("`behavior` compares `positive` with `negative`, not `classes`.")
        return self

    @property
    def states(self) -> dict[str, Selector]:
        """The selector of each class: `positive` and `negative`, or those of `classes`."""
        return self.classes or {"positive": self.positive or {}, "negative": self.negative or {}}

    @property
    def codes(self) -> list[int]:
        """What marks a scan of each of the `states` in an array of labels. 0 marks none."""
        return list(range(1, len(self.classes) + 1)) if self.classes else [1, -1]

    @property
    def names(self) -> list[str]:
        """What to call each of the `states`."""
        return list(self.classes or map(describe, self.states.values()))

    @property
    def chance(self) -> float:
        return 1 / len(self.states)


class RecognitionTask(Responses):
    """The recognition test in which the state is read out."""

    task: Label = Field(description="The task's name in the file names or the run sheet.")
    related_lure: Selector = Field(
        {"trial_type": ["related_lure"]},
        min_length=1,
        description="Trials that show a lure that resembles a studied item.",
    )
    unrelated_lure: Selector | None = Field(
        None,
        min_length=1,
        description="Trials that show an unrelated new item. They enter the behavioural tables "
        "and the control contrasts only.",
    )
    remove: Selector | None = Field(
        None, min_length=1, description="Events whose scans are removed before detrending."
    )
    detrend_order: int = Field(
        2, ge=0, le=20, description="Order of the Legendre polynomials removed from each run."
    )
    windows_scans: list[tuple[Scan, Scan]] = Field(
        [(-2, -1), (0, 1), (2, 3), (4, 5)],
        min_length=1,
        max_length=16,
        description="First and last scan of each window. A trial starts during scan 0, and "
        "nothing is added for the haemodynamic lag.",
    )
    windows_s: list[tuple[_Second, _Second]] | None = Field(
        None,
        min_length=1,
        max_length=16,
        description="Start and end of each window, in seconds from the start of scan 0. A window "
        "takes the scans whose middle it holds. If given, it replaces `windows_scans`, and "
        "subjects may differ in TR.",
    )

    @model_validator(mode="after")
    def _windows_run_forwards(self) -> Self:
        for first, last in self.windows_scans:
            if first > last:
                raise ValueError(f"the window [{first}, {last}] runs backwards. Swap its scans.")
        for start, end in self.windows_s or ():
            if start >= end:
                raise ValueError(f"the window [{start:g}, {end:g}] must end after it starts.")
        return self

    def scans_at(self, tr_s: float) -> list[tuple[int, int]]:
        """Each window's first and last scan. The last precedes the first if it holds none."""
        if self.windows_s is None:
            return self.windows_scans
        edges = [[math.ceil(s / tr_s - 0.5 - 1e-4) for s in window] for window in self.windows_s]
        return [(first, after - 1) for first, after in edges]

    def spans(self, tr_s: float | None = None) -> list["Span"]:
        """Each window in scans and in seconds, as far as the subjects' common `tr_s` tells."""
        if self.windows_s is not None:
            scans = self.scans_at(tr_s) if tr_s else [None] * len(self.windows_s)
            return [Span(*pair) for pair in zip(scans, self.windows_s, strict=True)]
        return [
            Span((first, last), (first * tr_s, (last + 1) * tr_s) if tr_s else None)
            for first, last in self.windows_scans
        ]


class Span(NamedTuple):
    """A window's first and last scan, and its start and end in seconds from the start of scan 0."""

    scans: tuple[int, int] | None
    seconds: tuple[float, float] | None

    def __str__(self) -> str:
        first, last = (
            f"{round(end, 2):g}".replace("-", "−") for end in self.seconds or self.scans or ()
        )
        if self.seconds:
            return f"{first} to {last} s"
        return f"scan {first}" if first == last else f"scans {first} to {last}"


class NamedRegion(Settings):
    """A region whose voxels all feed one classifier."""

    image: DataPath = Field(description="A mask or a label image, in the group's space.")
    labels: Annotated[
        list[int],
        BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    ] = Field([], description="Values of a label image that make up the region. Empty means all.")


class WarpSettings(Settings):
    """The space to which maps are carried from each subject's own."""

    space: Label = Field(
        "MNI152NLin2009cAsym",
        description="The template's name, as after `to-` in the names of fMRIPrep's transforms.",
    )
    voxel_mm: float = Field(
        3.0, ge=1, le=20, description="Voxel size of the group's maps, unless `reference` is given."
    )
    reference: DataPath | None = Field(
        None,
        description="A mask in that space, which gives the grid and limits the voxels of the "
        "group's maps. Spaces other than MNI need one.",
    )


class SearchlightSettings(FmriSettings):
    """Learn two states in one task, and relate them to recognition in another."""

    train: TrainingTask = Field(description="The task that the classifiers learn from.")
    test: RecognitionTask | None = Field(
        None, description="The recognition test. Without it, the analysis stops at accuracy maps."
    )
    regions: dict[Label, NamedRegion] = Field(
        {}, max_length=1000, description="Regions to decode as wholes, beside the spheres, by name."
    )
    warp: WarpSettings | None = Field(
        None,
        description="Search in each subject's own space, and carry the maps to a template by "
        "fMRIPrep's transforms or those in the run sheet's `transform` column.",
    )
    despike: bool = Field(
        False, description="Pull in each voxel's spikes before smoothing, as AFNI's 3dDespike does."
    )
    fwhm_voxels: float = Field(1.0, ge=0, le=10, description="Smoothing, in voxels of each axis.")
    fwhm_mm: float | None = Field(
        None, ge=0, le=50, description="Smoothing in mm. If given, it replaces `fwhm_voxels`."
    )
    radius_voxels: float = Field(
        2.0, ge=0, le=5, description="Sphere radius in voxels, boundary included. 2 holds 33."
    )
    radius_mm: float | None = Field(
        None,
        ge=0,
        le=100,
        description="Sphere radius in mm. If given, it replaces `radius_voxels`.",
    )
    inverse_penalty: float = Field(
        1.0,
        ge=1e-6,
        le=1e4,
        description="scikit-learn's `C`: smaller values shrink the weights more. The default is "
        "scikit-learn's, not a value from the paper.",
    )
    balance_classes: bool | None = Field(
        None,
        description="Weight scans so that every class counts equally in a fit. The default is "
        "true under `strict`, and false under `published`.",
    )
    accuracy_p: float = Field(
        0.05,
        gt=0,
        le=1,
        description="Spheres are tested further if their accuracy beats chance at this "
        "one-sided p across subjects.",
    )
    sphere_p: float = Field(
        0.001, gt=0, lt=0.5, description="The one-sided p at which a sphere joins a cluster."
    )
    cluster_p: float = Field(
        0.05, gt=0, lt=1, description="The family-wise p below which a cluster is significant."
    )
    connectivity: Literal[6, 18, 26] = Field(
        6, description="Centres are adjacent across faces (6), also edges (18) or corners (26)."
    )
    shuffles: int = Field(
        20_000,
        ge=100,
        le=200_000,
        description="`published` only: shuffles of responses that set each sphere's thresholds.",
    )
    cluster_shuffles: int = Field(
        2000,
        ge=20,
        le=50_000,
        description="`published` only: further shuffles that give the largest cluster by chance.",
    )
    shuffle_jobs: int = Field(
        8,
        ge=1,
        le=1000,
        description="`published` only: jobs that share the shuffles. Results do not depend on it.",
    )
    sign_flips: int = Field(
        5000,
        ge=20,
        le=100_000,
        description="Sign flips of subjects, for accuracy, `strict` clusters and the controls.",
    )
    control_glm: bool = Field(True, description="Also fit the mass-univariate control contrasts.")
    atlas: DataPath | None = Field(
        None, description="An image of region numbers in the group's space, to name clusters."
    )
    atlas_labels: DataPath | None = Field(
        None, description="A table of the atlas's regions, with the columns `index` and `name`."
    )

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if self.test is not None and self.test.task == self.train.task:
            raise ValueError(
                "`train.task` and `test.task` are the same, so the classifiers would be read out "
                "on the scans they learned from. Give the two sets of runs different task names."
            )
        if self.test is not None and self.train.classes:
            raise ValueError(
                "`test` reads out one state against another. Give `train.positive` and "
                "`train.negative` in place of `train.classes`, or leave `test` out."
            )
        if self.warp is not None and self.mask is not None:
            raise ValueError(
                "with `warp`, no one `mask` fits every subject's own space. Give a mask of the "
                "template as `warp.reference`."
            )
        if self.atlas_labels is not None and self.atlas is None:
            raise ValueError("`atlas_labels` names the regions of `atlas`. Give both.")
        draws = [("sign_flips", self.sign_flips, "cluster_p", self.cluster_p)]
        if self.variant == "published":
            draws.append(("shuffles", self.shuffles, "sphere_p", self.sphere_p))
            draws.append(("cluster_shuffles", self.cluster_shuffles, "cluster_p", self.cluster_p))
        for name, count, level, p in draws:
            if count * p <= 1:
                raise ValueError(
                    f"{count} `{name}` can never give a p below `{level}` ({p:g}). "
                    f"Ask for more than {1 / p:.0f}."
                )
        return self

    @property
    def is_balanced(self) -> bool:
        """Whether classes are weighted to count equally in a fit."""
        return self.variant == "strict" if self.balance_classes is None else self.balance_classes


def shuffle_chunks(settings: SearchlightSettings) -> range:
    """The jobs that share the shuffles; none where the analysis has no shuffles."""
    shuffled = settings.variant == "published" and settings.test is not None
    return range(settings.shuffle_jobs if shuffled else 0)


def wanted_contrasts(settings: SearchlightSettings) -> list[str]:
    """The control contrasts whose conditions the settings select."""
    if not settings.control_glm or settings.train.classes:
        return []
    if settings.test is None:
        return ["positiveVsNegative"]
    unrelated = settings.test.unrelated_lure is not None
    return [name for name in CONTRASTS if unrelated or name != "hitVsUnrelatedRejection"]


def describe(selector: Selector) -> str:
    """A short name for the events that a selector picks."""
    return ", ".join(" or ".join(values) for values in selector.values())
