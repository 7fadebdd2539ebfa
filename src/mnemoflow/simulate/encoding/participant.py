"""One simulated person's signal in each kind of run, before the scanner's noise."""

import numpy as np
from numpy.typing import NDArray

from mnemoflow.simulate.encoding import experiment
from mnemoflow.simulate.encoding.experiment import Floats
from mnemoflow.simulate.encoding.settings import Simulation
from mnemoflow.simulate.fmri.response import Response, spontaneous_activity

Indices = NDArray[np.intp]

_CUE_S = 1.0
_DURING_RECALL = 0.2  # what recall holds of the patterns that any viewing evokes


class Participant:
    """`patterns` (stimuli, voxels) have an SD of 1, or are 0 in voxels that respond to nothing.

    `regions` (voxels,) numbers the voxels that share their spontaneous activity.
    """

    def __init__(
        self, settings: Simulation, patterns: Floats, regions: Indices, rng: np.random.Generator
    ) -> None:
        self.settings, self.regions, self.rng = settings, regions, rng
        self.patterns = settings.perception * patterns
        self.scale: Floats = np.asarray(settings.perception * patterns.any(axis=0))
        self.hrf = Response.draw(settings.hrf_shift_s, settings.hrf_sd_s, rng)
        self.evoked = settings.evoked * self._pattern(mean=1)
        self.trend = settings.trend * self._pattern()
        self.loadings = settings.spontaneous * rng.normal(1, 0.3, len(regions))
        self.of_set: Floats = np.zeros(len(regions))

    def begin_set(self) -> None:
        """Draw the pattern that the next runs share."""
        self.of_set = self.settings.set_pattern * self._pattern()

    def frame_times_s(self, onsets_s: Floats) -> Floats:
        n_volumes = np.ceil((onsets_s[-1] + experiment.TAIL_S) / self.settings.tr_s) + 1
        return self.settings.frame_times_s(int(n_volumes))

    def view(self, stimuli: Indices, onsets_s: Floats, duration_s: float) -> Floats:
        """The signal (scans, voxels) of a run in which `stimuli` are shown."""
        seen = experiment.viewing(onsets_s, duration_s, self.frame_times_s(onsets_s), self.hrf)
        return self._with_activity(seen @ (self.patterns[stimuli] + self._common(len(stimuli))))

    def recall(self, cued: Indices, probes: Indices, cues_s: Floats, gains: Floats) -> Floats:
        """`gains` (trials, voxels) scale the cued image's pattern during recall."""
        times_s, common = self.frame_times_s(cues_s), self._common(len(cued))
        imagery, probe = experiment.recalling(cues_s, times_s, self.hrf)
        signal = imagery @ (gains * self.patterns[cued] + _DURING_RECALL * common)
        signal += probe @ (self.patterns[probes] + common)
        cues = experiment.viewing(cues_s, _CUE_S, times_s, self.hrf).sum(axis=1)
        return self._with_activity(signal + np.outer(cues, self.evoked))

    def _pattern(self, mean: float = 0.0) -> Floats:
        return self.scale * self.rng.normal(mean, 1, len(self.scale))

    def _common(self, n_trials: int) -> Floats:
        """What each trial (trials, voxels) evokes whatever its image."""
        return self.evoked + self.of_set + np.outer(np.linspace(-1, 1, n_trials), self.trend)

    def _with_activity(self, signal: Floats) -> Floats:
        sources = self.regions.max() + 1
        courses = spontaneous_activity(len(signal), sources, self.settings.tr_s, self.rng)
        return signal + courses[:, self.regions] * self.loadings
