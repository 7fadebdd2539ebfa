"""Settings of the simulated recollection study."""

from typing import Literal

from pydantic import Field

from mnemoflow.simulate.fmri.settings import ResponseSimulation


class Simulation(ResponseSimulation):
    """Recency × valence, with questions 12 s apart in fours; five networks and two silent ones."""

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
    patient_share: float = Field(
        0.5, ge=0, le=1, description="Share of subjects whose `diagnosis` is patient, not control."
    )
    group_effect: float = Field(
        0.0,
        ge=0,
        le=4,
        description="Controls' minus patients' response of one network, as a share of their mean.",
    )
    patient_spread: float = Field(
        1.0,
        ge=0,
        le=10,
        description="How many times `subject_sd` and `condition_sd` the patients' responses vary.",
    )
    subject_sd: float = Field(
        0.12, ge=0, le=2, description="SD over subjects of a network's response, as a share of it."
    )
    condition_sd: float = Field(
        0.1,
        ge=0,
        le=2,
        description="The same over a subject's conditions, so that null effects have either sign.",
    )
    position_sd_mm: float = Field(
        3.0, ge=0, le=20, description="SD over subjects of where each node of a network lies."
    )
    spontaneous: float = Field(
        1.0,
        ge=0,
        le=10,
        description="SD of the slow activity that no event drives, in noise SDs. Every network has "
        "it, and the silent ones have nothing else.",
    )
    trend: float = Field(
        0.2,
        ge=0,
        le=2,
        description="How far responses fall over the session, as a share of them.",
    )
    run_offset: float = Field(
        1.0, ge=0, le=10, description="SD of a pattern that lasts for one run, in noise SDs."
    )
    own_pattern: float = Field(
        0.02,
        ge=0,
        le=2,
        description="SD of a subject's own pattern, which every question in all of their runs "
        "evokes, as a share of `amplitude`.",
    )
    spikes_per_run: float = Field(
        1.0, ge=0, le=100, description="Mean number of sudden movements that corrupt three volumes."
    )
