"""Settings of the searchlight."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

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
    positive: Selector = Field(
        min_length=1, description="Events of the state that the classifier answers with 1."
    )
    negative: Selector = Field(
        min_length=1, description="Events of the state that the classifier answers with 0."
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

    @model_validator(mode="after")
    def _windows_run_forwards(self) -> Self:
        for first, last in self.windows_scans:
            if first > last:
                raise ValueError(f"the window [{first}, {last}] runs backwards. Swap its scans.")
        return self


class SearchlightSettings(FmriSettings):
    """Learn two states in one task, and relate them to recognition in another."""

    train: TrainingTask = Field(description="The task that the classifiers learn from.")
    test: RecognitionTask | None = Field(
        None, description="The recognition test. Without it, the analysis stops at accuracy maps."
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
        description="Sign flips of subjects, for `strict` clusters and the control contrasts.",
    )
    control_glm: bool = Field(True, description="Also fit the mass-univariate control contrasts.")
    atlas: DataPath | None = Field(
        None, description="An image of region numbers in the subjects' space, to name clusters."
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


def shuffle_chunks(settings: SearchlightSettings) -> range:
    """The jobs that share the shuffles; none where the analysis has no shuffles."""
    shuffled = settings.variant == "published" and settings.test is not None
    return range(settings.shuffle_jobs if shuffled else 0)


def wanted_contrasts(settings: SearchlightSettings) -> list[str]:
    """The control contrasts whose conditions the settings select."""
    if not settings.control_glm:
        return []
    if settings.test is None:
        return ["positiveVsNegative"]
    unrelated = settings.test.unrelated_lure is not None
    return [name for name in CONTRASTS if unrelated or name != "hitVsUnrelatedRejection"]


def describe(selector: Selector) -> str:
    """A short name for the events that a selector picks."""
    return ", ".join(" or ".join(values) for values in selector.values())
