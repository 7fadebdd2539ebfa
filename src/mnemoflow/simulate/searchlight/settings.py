"""Settings of the simulated searchlight experiment."""

from pydantic import Field

from mnemoflow.simulate.fmri.settings import ResponseSimulation


class Simulation(ResponseSimulation):
    """Three regions tell the instructed states apart, and each relates to responses differently.

    The paper's size is `subjects: 24`, `voxel_mm: 3.35`, `train_runs: 5`, `test_runs: 3`,
    `study_s: 66` and `rest_s: 30`.
    """

    subjects: int = Field(10, ge=1, le=999, description="Number of subjects.")
    voxel_mm: float = Field(
        8.0,
        ge=1,
        le=12,
        description="Voxel size. The brain has about 3,700 voxels at 8 mm and 50,000 at 3.35 mm.",
    )
    train_runs: int = Field(3, ge=2, le=30, description="Runs of four instructed blocks each.")
    study_s: float = Field(12.0, ge=2, le=300, description="The study phase of a training run.")
    rest_s: float = Field(8.0, ge=0, le=60, description="Rest before each instructed block.")
    test_runs: int = Field(2, ge=1, le=30, description="Runs of the recognition test.")
    trials_per_condition: int = Field(
        26,
        ge=2,
        le=200,
        description="Studied items, related lures, unrelated lures and blanks in a test run.",
    )
    region_radius_voxels: float = Field(2.0, ge=1.5, le=5, description="Radius of each region.")
    separation: float = Field(
        2.0,
        ge=0,
        le=10,
        description="Difference between the instructed states in a region's typical voxel, in "
        "noise SDs. At 0, no region carries any signal of the state.",
    )
    effect: float = Field(
        3.5,
        ge=0,
        le=10,
        description="How much higher the state of the pattern and mean regions is when a related "
        "lure is rejected than when it is accepted, in trial-to-trial SDs of the state.",
    )
    bias_effect: float = Field(
        3.5,
        ge=0,
        le=10,
        description="The same for the bias region, whose state is higher for any “new” response.",
    )
    subject_sd: float = Field(
        0.2, ge=0, le=5, description="SD across subjects of each of those effects."
    )
    slow_state_sd: float = Field(
        0.5, ge=0, le=5, description="Slow changes in each region's state, unrelated to behaviour."
    )
    slow_behavior_sd: float = Field(
        0.5, ge=0, le=3, description="Slow changes in the criterion for saying “old”, in z units."
    )
    hit_rate: float = Field(
        0.72, gt=0, lt=1, description="Studied items called “old” in the test. The paper's is 0.86."
    )
    false_alarm_rate: float = Field(
        0.35, gt=0, lt=1, description="Related lures called “old”. The paper's is 0.29."
    )
    hrf_shift_s: float = Field(
        1.0, ge=-3, le=3, description="How much later than SPM's the group's response comes."
    )
    event_response: float = Field(
        1.0,
        ge=0,
        le=10,
        description="The typical voxel's response to a run of trials of any kind, in noise SDs.",
    )
    spontaneous: float = Field(
        1.0,
        ge=0,
        le=10,
        description="SD of the slow activity in a region that responds to nothing, in noise SDs.",
    )
    location_sd_mm: float = Field(
        3.0,
        ge=0,
        le=20,
        description="SD across subjects of each region's position, which moves by whole voxels.",
    )
    session_sd: float = Field(
        0.3,
        ge=0,
        le=10,
        description="Size of a trend over the session, of an offset between the tasks, and of "
        "drift whose pattern a task's runs share, each in noise SDs.",
    )
