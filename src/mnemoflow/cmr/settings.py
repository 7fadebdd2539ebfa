"""Settings of the `cmr` method, and the stages that they call for."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from mnemoflow.io.fmri.settings import FMRI_KEYS, FmriSettings
from mnemoflow.io.free_recall.settings import FreeRecallEvents, RecallColumns
from mnemoflow.io.source import Source
from mnemoflow.settings import DataPath, Label, Selector, Settings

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
TEST_KEYS = ("start_context", "drift_order", "permutations", "cluster_p", "high_signal_sd")
MAP_KEYS = ("voxel_p", "connectivity", "bootstraps", "bin_mm", "axis_bins", "boundary_y_mm")

MAP_NAMES = tuple(
    f"desc-{model}_{kind}"
    for model in ("tr", "rs", "joint")
    for kind in ("deviance", "nu", "weight", "converged", "dseg")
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

    fwhm_mm: float = Field(8.0, ge=0, le=30, description="Spatial smoothing of BOLD.")
    lag_s: float = Field(
        0.0, ge=-20, le=20, description="Delay from the start of a response to its BOLD sample."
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
