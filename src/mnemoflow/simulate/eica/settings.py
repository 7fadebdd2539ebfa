"""Settings of the simulated recollection study."""

from typing import Literal

from pydantic import Field

from mnemoflow.simulate.fmri.settings import FmriSimulation


class Simulation(FmriSimulation):
    """Recency × valence, with questions 12 s apart in blocks of four, and five networks."""

    subjects: int = Field(12, ge=1, le=999, description="Number of subjects.")
    voxel_mm: float = Field(8.0, ge=1, le=30, description="Voxel size; the paper's is 2.")
    tr_s: float = Field(3.0, ge=0.3, le=3, description="Repetition time.")
    noise_percent: float = Field(
        0.3, gt=0, le=10, description="SD of the noise as a percentage of the mean signal."
    )
    blocks: int = Field(
        4, ge=2, le=20, description="Blocks of four questions in each of four runs."
    )
    layout: Literal["separate", "mixed"] = Field(
        "separate", description="Whether each condition has its own run, or all share all runs."
    )
    amplitude: float = Field(
        4.0, ge=0, le=20, description="Peak response of the networks in noise SDs; 0 is pure noise."
    )
    recency_effect: float = Field(
        0.8,
        ge=0,
        le=4,
        description="Recent minus remote response of one network, as a share of their mean.",
    )
    vividness_effect: float = Field(
        0.4,
        ge=0,
        le=2,
        description="Change in one network's response for one SD of vividness, as a share of its "
        "mean.",
    )
    spikes_per_run: float = Field(
        1.0, ge=0, le=100, description="Mean number of sudden movements that corrupt three volumes."
    )
