"""Settings of the `cmr` method, and the stages that they call for."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from mnemoflow.cmr.ranges import ALL_RANGES, OFF, PAPER_FREE, SEMANTIC, SLOPES
from mnemoflow.errors import listing, suggestion
from mnemoflow.io.fmri.settings import FMRI_KEYS, FmriSettings
from mnemoflow.io.free_recall.settings import FreeRecallEvents, RecallColumns
from mnemoflow.io.source import Source
from mnemoflow.settings import DataPath, Label, Labels, Selector, Settings

_Numbers = Annotated[
    list[Annotated[int, Field(ge=0)]],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    WithJsonSchema({"type": ["integer", "array"], "items": {"type": "integer"}}),
]

# The settings that each group of steps reads.
READ_KEYS = (
    *FMRI_KEYS,
    *("variant", "subjects", "exclude_subjects", "behavior_only", "events"),
    *("columns", "lists", "signal_column", "time_column"),
    *("regions", "fwhm_mm", "lag_s", "recall_period_s", "high_pass_s", "drift_order"),
)
FIT_KEYS = ("start_context", "optimizer", "starts", "signal_column", "behavior_only")
TEST_KEYS = (
    *("start_context", "drift_order", "permutations", "cluster_p", "high_signal_sd", "inference"),
)
MODEL_KEYS = ("models", "start_context", "signal_column", "behavior_only")
MAP_KEYS = ("voxel_p", "connectivity", "bootstraps", "bin_mm", "axis_bins", "boundary_y_mm")

EARLIEST_RESPONSE_S = 2.0  # BOLD that is sampled sooner belongs to earlier recalls.

MAP_NAMES = tuple(
    f"desc-{model}_{kind}"
    for model in ("tr", "rs", "joint")
    for kind in ("deviance", "nu", "weight", "converged", "dseg", "score")
)


class Region(Settings):
    """Part of the search volume: a mask, some labels, or volumes of a probabilistic atlas."""

    image: DataPath = Field(description="A mask, a label image or a probabilistic atlas.")
    labels: _Numbers = Field([], description="Values of a label image that make up the region.")
    volumes: _Numbers = Field(
        [], description="Volumes of a 4D probabilistic atlas, counted from 0, that make it up."
    )
    min_probability: float = Field(
        0.25,
        gt=0,
        le=1,
        description="Probability from which a voxel belongs to the region. Images may hold "
        "fractions or percentages. A binary mask is taken as it is.",
    )
    structure: Label | None = Field(
        None,
        description="Structure whose anterior–posterior axis the region belongs to, such as "
        "`hippocampus` or `cortex`. Unset: the region is a structure by itself.",
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.labels and self.volumes:
            raise ValueError("give `labels` or `volumes`, not both")
        return self


class NamedModel(Settings):
    """The paper's baseline model, with its ten parameters free, and changed as named here."""

    free: Labels = Field(
        [],
        description="Further parameters to fit: `tau` (choice sensitivity), `sem_item` (the last "
        "recall cues similar items) or `sem_context` (the items in context do).",
    )
    fixed: dict[Label, float] = Field({}, description="Parameters to hold at a value.")
    bounds: dict[Label, tuple[float, float]] = Field(
        {}, description="Parameters to fit between two values."
    )
    start_context: Literal["first", "every"] | None = Field(
        None, description="Unset: as in the analysis."
    )
    similarity: DataPath | None = Field(
        None,
        description="Square table of similarities, with the cues in its first column and the "
        "targets in its header. Without this or `vectors`, items of one category are similar.",
    )
    vectors: DataPath | None = Field(
        None, description="Word vectors, whose cosines are the similarities."
    )
    link: Labels = Field(
        [],
        description="Parameters that the signal moves: `beta_rec`, `xi_d`, `beta_start`, `tau`, "
        "`sem_item` or `sem_context`.",
    )

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        slopes = [SLOPES[name] for name in self.link if name in SLOPES]
        for key, known in (
            ("link", list(SLOPES)),
            ("free", [*PAPER_FREE, *OFF]),
            ("fixed", [*PAPER_FREE, *OFF]),
            ("bounds", [*PAPER_FREE, *OFF, *slopes]),
        ):
            for name in (name for name in getattr(self, key) if name not in known):
                hint = suggestion(name, known) or f" It takes {listing(known, 20)}."
                raise ValueError(f"`{key}` names {name!r}.{hint}")
        if both := sorted(set(self.fixed) & {*self.free, *self.bounds}):
            raise ValueError(f"{listing(both)} cannot be both fixed and free")
        ends = self.bounds | {name: (value, value) for name, value in self.fixed.items()}
        for name, (low, high) in ends.items():
            least, most = ALL_RANGES[name]
            if not least <= low <= high <= most or (name in self.bounds and low == high):
                order = ", the lower bound first" if name in self.bounds else ""
                raise ValueError(f"{name} must lie from {least:g} to {most:g}{order}")
        if self.similarity and self.vectors:
            raise ValueError("give `similarity` or `vectors`, not both")
        if self.files and not self.semantic_terms:
            raise ValueError(
                "nothing uses the similarities; add `sem_item` or `sem_context` to `free`"
            )
        return self

    def free_names(self, linked: bool) -> list[str]:
        """The parameters that are fitted. Slopes are among them if there is one signal."""
        named = {*PAPER_FREE, *self.free, *self.bounds}.difference(SLOPES.values(), self.fixed)
        named.update(SLOPES[name] for name in self.link if linked)
        return [name for name in ALL_RANGES if name in named]

    @property
    def semantic_terms(self) -> list[str]:
        used = [*self.free_names(linked=False), *self.link]
        return [name for name in SEMANTIC if name in used or self.fixed.get(name)]

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.similarity, self.vectors) if path]


class CmrSettings(FmriSettings):
    """Fit the context maintenance and retrieval model, alone or linked to a signal."""

    columns: RecallColumns = Field(
        default_factory=RecallColumns, description="Names of a recall table's columns."
    )
    lists: Selector = Field(
        {}, description="Keep the lists of a recall table that have a row matching this selector."
    )
    signal_column: Label | None = Field(
        None, description="Column of a recall table with a measure to link, taken at each recall."
    )
    time_column: Label | None = Field(
        None,
        description="Column of a recall table with the seconds since recall began. `strict` "
        "needs it to remove drift from `signal_column`.",
    )
    task: Label | None = Field(None, description="The free-recall task, if there are several.")
    study_task: Label | None = Field(
        None, description="The task in which the lists were studied, if `task` holds only recall."
    )
    events: FreeRecallEvents = Field(
        default_factory=FreeRecallEvents, description="How events files mark study and recall."
    )
    behavior_only: bool = Field(False, description="Fit behaviour alone, even if there is BOLD.")

    start_context: Literal["first", "every"] = Field(
        "first",
        description="Reinstate start-of-list context before the `first` recall attempt, as in "
        "the paper, or before `every` attempt.",
    )
    optimizer: Literal["gradient", "swarm"] = Field(
        "gradient", description="Exact gradients, or the paper's much slower particle swarm."
    )
    starts: int = Field(
        16, ge=1, le=1000, description="Random starts, or swarms, for the baseline model."
    )
    per_subject: bool = Field(False, description="Also fit each subject's recalls alone.")
    generated_lists: int = Field(
        20_000, ge=100, le=200_000, description="Lists that the fitted model generates."
    )
    refits: int = Field(
        200,
        ge=50,
        le=10_000,
        description="Refits to resampled subjects, from which `strict` takes the parameters' "
        "standard errors and intervals.",
    )
    models: dict[Label, NamedModel] = Field(
        {}, max_length=20, description="Further models, by name, to compare with the baseline."
    )
    hold_out: Literal["subjects", "lists"] = Field(
        "subjects", description="What each fold of that comparison holds out."
    )
    folds: int = Field(5, ge=2, le=1000, description="Folds of that comparison.")
    recoveries: int = Field(
        0,
        ge=0,
        le=10_000,
        description="Studies of your size to simulate from each model and refit, to show which "
        "parameters can be recovered. 50 is a fair number.",
    )

    fwhm_mm: float = Field(8.0, ge=0, le=30, description="Spatial smoothing of BOLD.")
    lag_s: float | None = Field(
        None,
        ge=-20,
        le=20,
        description="Delay from the start of a response to its BOLD sample. Unset: `published` "
        "takes 0, and `strict` estimates the size of each response's haemodynamic response.",
    )
    recall_period_s: float = Field(
        75.0,
        gt=0,
        le=3600,
        description="Length of a recall period, cut short by the next list or the end of the "
        "run. `strict` normalises BOLD over these periods.",
    )
    high_pass_s: float | None = Field(
        256.0,
        ge=30,
        description="`strict` removes slower changes than this from each run. `null` keeps them.",
    )
    drift_order: int = Field(
        3,
        ge=1,
        le=6,
        description="Order of the polynomial in elapsed recall time that `strict` removes from "
        "each subject's signal.",
    )
    regions: dict[Label, Region] = Field(
        {},
        max_length=200,
        description="The search volume, by region name. Where regions overlap, the first wins. "
        "Empty: `mask` if it is set, else the paper's Harvard–Oxford and Jülich regions.",
    )
    inference: Literal["auto", "subjects", "lists"] = Field(
        "auto",
        description="The unit of `strict`'s tests. `auto` takes subjects if there are enough to "
        "reach `cluster_p`, which is six at 0.05. A test of `lists` speaks of this sample alone.",
    )
    voxel_p: float = Field(0.05, gt=0, le=0.2, description="Threshold that forms clusters.")
    cluster_p: float = Field(0.05, gt=0, le=0.2, description="Corrected significance level.")
    connectivity: Literal[6, 18, 26] = Field(
        6, description="Voxels touch by faces (6), also by edges (18) or also by corners (26)."
    )
    permutations: int = Field(
        1000, ge=100, le=100_000, description="Permutations, and Monte Carlo noise maps."
    )
    bootstraps: int = Field(2000, ge=100, le=100_000, description="Bootstrap samples.")
    high_signal_sd: float = Field(
        0.5, ge=-3, le=3, description="Signal, in SD above its mean, that counts as high."
    )
    bin_mm: float = Field(6.0, ge=1, le=100, description="Length of an anterior–posterior bin.")
    axis_bins: dict[Label, Annotated[int, Field(ge=2, le=100)]] = Field(
        {"hippocampus": 6, "cortex": 8},
        description="Number of bins by structure, centred on its extent. Any other structure "
        "gets as many as cover it.",
    )
    boundary_y_mm: float | None = Field(
        None,
        description="Shift the bins so that an edge falls at this y, such as the boundary "
        "between perirhinal and parahippocampal cortex.",
    )
    jobs: int = Field(8, ge=1, le=1000, description="Jobs among which voxels are shared.")

    @model_validator(mode="after")
    def _check_models(self) -> Self:
        if "baseline" in self.models:
            raise ValueError("`baseline` is the paper's model; give yours another name")
        for name, model in self.models.items():
            if (
                "beta_start" in model.link
                and (model.start_context or self.start_context) != "every"
            ):
                raise ValueError(
                    f"model {name!r} links beta_start, which acts before any recall has a signal "
                    "unless `start_context` is `every`"
                )
        if 0 < self.recoveries < 5:
            raise ValueError("`recoveries` must be 0, or at least 5 for a correlation")
        if self.study_task is not None and self.task in (None, self.study_task):
            raise ValueError("with `study_task`, `task` must name the other task, of recall")
        return self

    @property
    def least_subjects(self) -> int:
        """The fewest whose signs can be flipped in enough ways to reach `cluster_p`."""
        return next(n for n in range(2, 2000) if self.cluster_p * 2 ** (n - 1) > 1)


def map_name(model: str, kind: str) -> str:
    return f"desc-{model}_{kind}"


def uses_bold(source: Source, settings: CmrSettings) -> bool:
    """Whether the analysis goes on from behaviour to maps."""
    return has_runs(source) and not settings.behavior_only


def has_runs(source: Source) -> bool:
    return source.recall_table is None and (source.fmriprep or source.runs) is not None


def uses_column(settings: CmrSettings) -> bool:
    return settings.signal_column is not None and not settings.behavior_only


def uses_default_atlas(source: Source, settings: CmrSettings) -> bool:
    return uses_bold(source, settings) and not settings.regions and settings.mask is None
