"""Settings of the simulated recall experiment."""

from typing import Self

from pydantic import Field, model_validator

from mnemoflow.simulate.fmri.settings import Interval, ResponseSimulation


class Simulation(ResponseSimulation):
    """Sets of an encoding and a retrieval run, after one run of video."""

    subjects: int = Field(18, ge=1, le=999, description="Number of subjects. The paper has 25.")
    voxel_mm: float = Field(
        5.0, ge=1, le=6, description="Voxel size. The regions hold 600 voxels at 5 mm, 10,000 at 2."
    )
    box_mm: tuple[Interval, Interval, Interval] | None = Field(
        ((-50, 50), (-95, 0), (-30, 45)),
        description="Field of view, as the MNI limits of x, y and z. Only the regions have signal.",
    )
    images: int = Field(60, ge=12, le=1000, description="Image pairs. The paper has 90.")
    sets: int = Field(2, ge=1, le=20, description="Pairs of an encoding and a retrieval run.")
    repeats: int = Field(4, ge=1, le=10, description="Times that each image is studied.")
    video_s: int = Field(120, ge=0, le=1500, description="Length of the video; 0 for none.")
    perception: float = Field(
        6.0,
        ge=0,
        le=100,
        description="SD over images of a voxel's response to a second of viewing, in noise SDs.",
    )
    reactivation: float = Field(
        0.12,
        ge=0,
        le=2,
        description="The mean response to a second of recall, as a share of that to viewing.",
    )
    link: float = Field(
        1.5,
        ge=0,
        le=5,
        description="Log odds of a correct response per SD of a trial's strength of reactivation "
        "in the posterior hippocampus.",
    )

    evoked: float = Field(
        1.0,
        ge=0,
        le=10,
        description="The response that every picture, cue and recall evokes whatever its image, as "
        "a share of `perception`.",
    )
    set_pattern: float = Field(
        0.3,
        ge=0,
        le=5,
        description="SD of a pattern that all trials of a set's two runs share, as a share of "
        "`perception`.",
    )
    trend: float = Field(
        0.1,
        ge=0,
        le=5,
        description="SD of a pattern that grows over the trials of every run, as a share of "
        "`perception`.",
    )
    spontaneous: float = Field(
        1.0,
        ge=0,
        le=10,
        description="SD of each region's slow activity that no event drives, in noise SDs.",
    )
    reactivation_sd: float = Field(
        0.01,
        ge=0,
        le=2,
        description="SD over subjects of `reactivation`, also around 0 in regions that have none.",
    )
    position_sd_mm: float = Field(
        3.0, ge=0, le=20, description="SD over subjects of where in a region reactivation peaks."
    )

    @model_validator(mode="after")
    def _enough_images(self) -> Self:
        if self.images < 4 * self.sets:
            raise ValueError("each of the `sets` needs at least 4 `images`")
        return self
