"""Settings of an `encoding` analysis. The timing is that of Bone and Buchsbaum (2021)."""

import re
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from mnemoflow.io.fmri.settings import FmriSettings
from mnemoflow.settings import DataPath, Label, Labels, Selector, Settings, _Pattern

GABOR, PRECOMPUTED = "gabor", "precomputed"

GABOR_CYCLES = {"cycles56": 56, "cycles28": 28, "cycles14": 14, "cycles7": 7}
"""The Gabor pyramid's layers, and their cycles per image."""

_LASSO_KEYS = ("features_per_voxel", "penalties", "smallest_penalty")
_STRICT_LASSO = {"penalties": 10, "smallest_penalty": 0.05}
_STRICT_SPLITS = 5
_SHORTEST_RISE_S = 4.0

_GABOR_LEVELS = ("finest", "fine", "coarse", "coarsest")
_VGG16_LEVELS = {  # each convolution and hidden layer is read after its rectifier
    "low": [f"features.{index}" for index in (1, 3, 6, 8)],
    "mid": [f"features.{index}" for index in (11, 13, 15, 18, 20)],
    "high": [f"features.{index}" for index in (22, 25, 27, 29)],
    "semantic": ["pre_logits.act1", "pre_logits.act2", "head.fc"],
}


def _level_name(name: str) -> str:
    if not re.fullmatch("[a-z0-9]+", name) or name in ("item", "mean", "accuracy"):
        raise ValueError(
            f"{name!r} cannot name a level. Use lower-case letters and digits, "
            "and not the words item, mean or accuracy"
        )
    return name


def _region_name(name: str) -> str:
    if not re.fullmatch("[a-z0-9][a-z0-9_-]*", name):
        raise ValueError(f"{name!r} cannot name a region. Use lower-case letters, digits, _ and -")
    return name


def _locate_pattern(pattern: str, info: ValidationInfo) -> str:
    """Find the part before the first placeholder as any other path is found."""
    if unknown := set(re.findall(r"\{.*?\}", pattern)) - {"{subject}", "{hemi}", "{H}"}:
        raise ValueError(f"{min(unknown)} is not one of {{subject}}, {{hemi}} and {{H}}")
    fixed, rest = _Pattern(pattern).split_at_placeholder()
    return _Pattern(TypeAdapter(DataPath).validate_python(str(fixed), context=info.context) / rest)


Level = Annotated[Label, AfterValidator(_level_name)]
RegionName = Annotated[Label, AfterValidator(_region_name)]
PathPattern = Annotated[Label, AfterValidator(_locate_pattern)]


class FeatureSettings(Settings):
    """How images and video frames become features."""

    model: Label = Field(
        "timm/vgg16.tv_in1k",
        description="A timm model, `gabor` for a Gabor pyramid that needs no download, or "
        "`precomputed` to read `<stimulus>.npz` files from the stimulus folder.",
    )
    weights: DataPath | None = Field(
        None, description="A `.safetensors` file to use in place of the model's published weights."
    )
    levels: dict[Level, Labels] | None = Field(
        None,
        min_length=1,
        max_length=12,
        description="Each feature level, lowest first, and its layers. VGG16 and `gabor` have "
        "defaults.",
    )
    image_size: int = Field(224, ge=224, le=1024, description="Pixels on each side of the input.")
    pool_size: int = Field(3, ge=1, le=8, description="Cells on each side of a pooled feature map.")
    background: int = Field(
        255, ge=0, le=255, description="Grey level behind transparent parts of an image."
    )
    frames_per_s: float = Field(3.0, ge=0.1, le=60, description="Video frames read per second.")
    batch_size: int = Field(16, ge=1, le=1024, description="Images given to a network at once.")
    compress: bool = Field(True, description="Replace each feature x by sign(x) log(1 + |x|).")
    standardize: bool = Field(
        True, description="Scale each feature to an SD of 1. Otherwise it is only centred."
    )

    @model_validator(mode="after")
    def _levels_fit_the_model(self) -> Self:
        layers = self.layers
        if not all(self.layers_by_level.values()) or len(set(layers)) < len(layers):
            raise ValueError("each level needs a layer, and no layer can be named twice")
        if self.model == GABOR and not set(layers) <= set(GABOR_CYCLES):
            raise ValueError(f"the layers of `gabor` are {', '.join(GABOR_CYCLES)}")
        if self.weights and not self.is_network:
            raise ValueError(f"`weights` are for networks, and the model is {self.model}")
        return self

    @property
    def is_network(self) -> bool:
        return self.model not in (GABOR, PRECOMPUTED)

    @property
    def layers_by_level(self) -> dict[str, list[str]]:
        if self.levels:
            return self.levels
        if self.model == GABOR:
            return {name: [layer] for name, layer in zip(_GABOR_LEVELS, GABOR_CYCLES, strict=True)}
        if self.model.removeprefix("timm/").partition(".")[0] == "vgg16":
            return _VGG16_LEVELS
        raise ValueError(
            f"the model {self.model} needs `levels`, such as {{low: [layer1], high: [layer4]}}"
        )

    @property
    def layers(self) -> list[str]:
        return [layer for layers in self.layers_by_level.values() for layer in layers]

    @property
    def level_numbers(self) -> list[int]:
        """Each layer's level, counted from 0."""
        return [n for n, layers in enumerate(self.layers_by_level.values()) for _ in layers]


class EncodingTask(Settings):
    """The runs in which the images were studied."""

    task: Label = Field("encoding", description="The task's name.")
    trials: Selector = Field(
        {}, description="The events to use. The default is every event that names an image."
    )
    image_column: Label = Field("stim_file", description="The column that names the image shown.")
    duration_s: float | None = Field(
        0.0,
        ge=0,
        le=60,
        description="Length of each trial's regressor. 0 is an impulse; null takes the event's.",
    )


class RetrievalTask(Settings):
    """The runs in which each image was cued, recalled, and then tested with a probe."""

    task: Label = Field("retrieval", description="The task's name.")
    trials: Selector = Field(
        {}, description="The cue events. The default is every event that names an image."
    )
    image_column: Label = Field(
        "stim_file", description="The column that names the cued image (not the probe)."
    )
    item_column: Label | None = Field(
        None, description="The column that names the image's pair. The default is the image."
    )
    probe_column: Label = Field("probe", description="The column that tells old probes from lures.")
    correct_column: Label | None = Field(
        "correct",
        description="The column of 1 for a correct response and 0 for a wrong one. With null, "
        "the analysis stops at reactivation.",
    )
    recall_delay_s: float = Field(1.0, ge=0, le=60, description="From the cue to recall.")
    recall_duration_s: float | None = Field(
        6.0, ge=0, le=60, description="Length of recall; null takes each event's own duration."
    )
    probe_delay_s: float | None = Field(
        10.0, ge=0, le=60, description="From the cue to the probe; null if there is no probe."
    )
    probe_duration_s: float = Field(3.0, ge=0, le=60, description="Length of the probe.")
    probe_margin_s: float = Field(
        1.0,
        ge=0,
        le=10,
        description="`strict` estimates recall from the scans up to this long before the probe, "
        "in case the response comes early.",
    )
    rank_within: Literal["set", "all"] | None = Field(
        None,
        description="What the cued image is ranked against. `set`: the images cued in the same "
        "run and studied in the same set of runs. `all`: every studied image. The default is "
        "`set` under `strict` and `all` under `published`.",
    )
    set_column: Label | None = Field(
        None,
        description="A column that divides a retrieval run into sets, and any study run that has "
        "it too. For betas the default is the column `run`, if there is one.",
    )
    window_start_s: float = Field(
        -2.0,
        ge=-20,
        le=0,
        description="Under `published`, the first sample of a trial's regression, from the cue.",
    )
    window_step_s: float = Field(2.0, ge=0.25, le=4, description="Time between those samples.")
    window_samples: int = Field(16, ge=5, le=200, description="Number of those samples.")

    @model_validator(mode="after")
    def _window_holds_the_responses(self) -> Self:
        last_s = self.window_start_s + self.window_step_s * (self.window_samples - 1)
        if self.recall_duration_s is not None and last_s < self.needed_s:
            raise ValueError(
                f"the window ends at {last_s:g} s, but the responses need {self.needed_s:g} s. "
                "Raise `window_samples`"
            )
        if self.probe_delay_s is not None and abs(self.probe_delay_s - self.recall_delay_s) < 2:
            raise ValueError("recall and the probe must begin at least 2 s apart")
        return self

    @property
    def needed_s(self) -> float:
        """The time from the cue by which the responses to recall and the probe have peaked."""
        recall_s = self.recall_delay_s + (self.recall_duration_s or 0)
        return max(recall_s, self.probe_delay_s or 0) + 5

    def probe_overlaps(self, tr_s: float) -> bool:
        """Whether the last scan before the probe may come before recall's response has risen."""
        if self.probe_delay_s is None:
            return False
        last_s = self.probe_delay_s - self.probe_margin_s - tr_s
        return last_s - self.recall_delay_s < _SHORTEST_RISE_S


class VideoTask(Settings):
    """Runs of video, which add rows to every training set."""

    task: Label = Field("video", description="The task's name.")
    video_column: Label = Field("stim_file", description="The column that names the video file.")
    settle_s: float = Field(
        12.0, ge=0, le=60, description="Seconds of scans to skip after a run's first video begins."
    )


class RecognitionSettings(Settings):
    """How probes and responses are written, in events files and in tables of ranks."""

    old: Labels = Field(["old"], description="Labels of a probe that is the cued image.")
    lure: Labels = Field(["lure", "new"], description="Labels of a probe that only resembles it.")
    missing_response: Literal["incorrect", "exclude"] = Field(
        "incorrect", description="What a trial without a response counts as."
    )


class RegionSettings(Settings):
    """The regions in which recall is decoded."""

    segmentation: PathPattern | None = Field(
        None,
        description="A volume of labels in the BOLD's space, with `{subject}` for the subject. "
        "The default is fMRIPrep's `aparcaseg`, of the run or in `anat/`, or the run sheet's "
        "`segmentation`.",
    )
    annotation: PathPattern | None = Field(
        None,
        description="For surface runs: `.annot` or `.label.gii` files, with `{hemi}` for lh and "
        "rh or `{H}` for L and R, and optionally `{subject}`.",
    )
    hippocampus_space: Label | None = Field(
        None,
        description="For surface runs: the fMRIPrep volume space, such as T1w, from which to "
        "read the hippocampus.",
    )
    labels: dict[RegionName, Labels] = Field(
        {},
        max_length=1000,
        description="Your own regions in place of FreeSurfer's: each name with its label numbers "
        "(or names in an annotation), which are decoded singly and averaged. Each label of "
        "`hippocampus` is cut into `anterior` and `posterior` parts.",
    )
    include: Labels = Field([], description="Decode only these regions. The default is all.")
    min_voxels: int = Field(
        10, ge=3, le=10_000, description="Parcels with fewer voxels or vertices are left out."
    )


class FitSettings(Settings):
    """The encoding model of each voxel and layer."""

    model: Literal["ridge", "lasso", "stacked"] | None = Field(
        None,
        description="`stacked` fits ridge and the lasso, and weights them by how well they "
        "predict within the training set. It is the default under `strict`. The default is `lasso` "
        "under `published`, and wherever one of the lasso's three settings is given.",
    )
    features_per_voxel: int = Field(
        100, ge=1, le=1000, description="How many of the best correlated features enter the lasso."
    )
    penalties: int = Field(
        5,
        ge=2,
        le=50,
        description="Number of log-spaced penalties that the lasso tries. Under `strict` the "
        f"default is {_STRICT_LASSO['penalties']}.",
    )
    smallest_penalty: float = Field(
        1e-4,
        ge=1e-6,
        lt=1,
        description="As a share of the lasso's penalty that makes every weight zero. Under "
        f"`strict` the default is {_STRICT_LASSO['smallest_penalty']}.",
    )
    folds: int = Field(3, ge=3, le=10, description="Cross-validation folds over images.")
    splits: int | None = Field(
        None,
        ge=1,
        le=100,
        description="Random splits into folds over which ranks are averaged. The default is 1 "
        f"under `published` and {_STRICT_SPLITS} under `strict`.",
    )
    circular_shifts: int = Field(
        0,
        ge=0,
        le=10_000,
        description="Also test against up to this many circular shifts of the images' features "
        "and patterns along the order of study. For films, and other orders that all subjects "
        "share. Each shift costs as much as the fit.",
    )

    @model_validator(mode="after")
    def _ridge_has_no_lasso_keys(self) -> Self:
        fields = type(self).model_fields
        given = [key for key in _LASSO_KEYS if getattr(self, key) != fields[key].default]
        if self.model == "ridge" and given:
            raise ValueError(f"`{given[0]}` is a setting of the lasso, but `model` is ridge")
        return self

    def for_variant(self, variant: str) -> Self:
        """With the variant's defaults in place of what was not given."""
        strict, given = variant == "strict", self.model_fields_set
        model = self.model or ("stacked" if strict and given.isdisjoint(_LASSO_KEYS) else "lasso")
        if model == "stacked" and not strict:
            raise ValueError("the model `stacked` needs the nested folds of the variant `strict`")
        filled: dict[str, object] = {"model": model}
        filled["splits"] = self.splits or (_STRICT_SPLITS if strict else 1)
        if strict and model != "ridge":
            filled |= {key: value for key, value in _STRICT_LASSO.items() if key not in given}
        return self.model_copy(update=filled)


class StatisticsSettings(Settings):
    """The group tests."""

    bootstrap_samples: int = Field(1000, ge=100, le=100_000, description="Samples for each model.")
    interval: float = Field(0.9, ge=0.5, le=0.999, description="Coverage of the intervals.")
    sign_flips: int = Field(
        10_000, ge=100, le=1_000_000, description="Sign flips in the test of mean reactivation."
    )


class EncodingSettings(FmriSettings):
    """From images and BOLD, or from a table of ranks, to reactivation and its link to memory."""

    stimuli: DataPath | None = Field(
        None, description="The folder of images and videos, to which events give relative paths."
    )
    features: FeatureSettings | None = Field(
        FeatureSettings(),
        description="The image features. With null, only image-specific reactivation is measured, "
        "and the image columns just name the items.",
    )
    encoding: EncodingTask = Field(EncodingTask(), description="The study runs.")
    retrieval: RetrievalTask = Field(RetrievalTask(), description="The recall runs.")
    video: VideoTask | None = Field(None, description="Optional video runs.")
    recognition: RecognitionSettings = Field(
        RecognitionSettings(), description="Labels of probes, and missing responses."
    )
    regions: RegionSettings = Field(RegionSettings(), description="Where to decode.")
    fwhm_mm: float = Field(0.0, ge=0, le=20, description="Smoothing of volumes.")
    high_pass_s: float | None = Field(
        128.0,
        ge=40,
        le=100_000,
        description="Drifts of this period or longer are removed; null keeps them.",
    )
    response: Literal["glm", "mean"] = Field(
        "glm",
        description="A trial's pattern: its beta, or the mean of the volumes that it spans after "
        "`lag_s`. The mean suits long events that follow each other without a gap.",
    )
    lag_s: float = Field(
        4.5, ge=0, le=20, description="With `response: mean`, the delay of the BOLD signal."
    )
    standardize: bool = Field(
        True, description="Z-score each voxel's responses over the trials of each task."
    )
    fit: FitSettings = Field(
        FitSettings(), validate_default=True, description="The encoding models."
    )
    table_levels: list[Level] = Field(
        list(_VGG16_LEVELS),
        min_length=1,
        max_length=12,
        description="The feature levels in a table of ranks, lowest first.",
    )
    statistics: StatisticsSettings = Field(StatisticsSettings(), description="The group tests.")

    @field_validator("fit")
    @classmethod
    def _with_the_variants_defaults(cls, fit: FitSettings, info: ValidationInfo) -> FitSettings:
        return fit.for_variant(info.data.get("variant", "strict"))

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        if self.video and self.features is None:
            raise ValueError("`video` trains the feature models, but `features` is null")
        if self.video and self.fit.circular_shifts:
            raise ValueError("`fit.circular_shifts` cannot shift `video`. Leave one of them out")
        if self.response == "glm":
            return self
        if 0 in (self.encoding.duration_s, self.retrieval.recall_duration_s):
            raise ValueError(
                "`response: mean` needs trials with a length. Give `encoding.duration_s` and "
                "`retrieval.recall_duration_s`, or null for each event's own"
            )
        if self.retrieval.probe_delay_s is not None:
            raise ValueError(
                "`response: mean` cannot keep a probe out of recall. Use `response: glm`, or set "
                "`retrieval.probe_delay_s: null` if there is no probe"
            )
        return self

    @property
    def ranks_within_sets(self) -> bool:
        chosen = self.retrieval.rank_within
        return self.variant == "strict" if chosen is None else chosen == "set"

    @property
    def tasks(self) -> list[str]:
        """The tasks that every subject needs."""
        return list(dict.fromkeys([self.encoding.task, self.retrieval.task]))
