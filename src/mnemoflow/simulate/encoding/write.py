"""Write the simulated experiment: stimulus files, BIDS runs with a segmentation, and the truth."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from PIL import Image

from mnemoflow import notes
from mnemoflow.encoding.ranks import POSTERIOR
from mnemoflow.errors import InputError
from mnemoflow.io.files import atomic, save_json
from mnemoflow.io.fmri.grid import Mask
from mnemoflow.simulate.encoding import experiment, stimuli
from mnemoflow.simulate.encoding.experiment import REGIONS, Floats
from mnemoflow.simulate.encoding.settings import Simulation
from mnemoflow.simulate.fmri.bids import write_dataset, write_run
from mnemoflow.simulate.fmri.generate import brain, simulate_run
from mnemoflow.stats.nuisance import zscore

_VIDEO = "clips.mp4"
_LINKED = [region.name for region in REGIONS].index(POSTERIOR)


def write(root: Path, settings: Simulation, seed: int) -> None:
    """Stimulus 2p and 2p + 1 are pair p, of which a subject studies one. Video clips follow."""
    rng = np.random.default_rng([seed, 0])
    mask = brain(settings)
    numbers = experiment.region_numbers(mask)
    if not set(range(len(REGIONS))) <= set(numbers):
        raise InputError("`box_mm` cuts off a simulated region. Widen it, or leave it out.")
    mask, numbers = mask.restrict(numbers >= 0), numbers[numbers >= 0]

    write_dataset(root, settings, "recall of images")
    n_images = 2 * settings.images
    pictures = stimuli.textures(n_images + settings.video_s // stimuli.CLIP_S, rng)
    for index, picture in enumerate(pictures[:n_images]):
        with atomic(root / "bids" / "stimuli" / _file_name(index)) as partial:
            Image.fromarray(picture).save(partial, compress_level=1)
    if len(pictures) > n_images:
        stimuli.write_video(pictures[n_images:], root / "bids" / "stimuli" / _VIDEO)
    features = stimuli.features_by_level(pictures)

    shape = (settings.subjects, settings.images)
    strengths = experiment.strengths((*shape, len(REGIONS)), rng)
    linked = strengths[..., _LINKED]
    correct = experiment.answers(settings.link * zscore(linked.ravel()).reshape(shape), rng)
    lures = experiment.lure_trials(*shape, rng)
    gains = settings.reactivation * strengths * [region.reactivates for region in REGIONS]
    for index, label in enumerate(notes.progress(settings.unit_labels(), "Subjects")):
        own = np.random.default_rng([seed, index + 1])
        patterns = settings.perception * _patterns(features, numbers, own)
        subject = _Subject(root, settings, label, mask, numbers, patterns, own)
        subject.watch(np.arange(n_images, len(pictures)))
        pairs = own.permutation(settings.images)
        studied = 2 * pairs + own.integers(2, size=len(pairs))
        for run, images in enumerate(np.array_split(studied, settings.sets), 1):
            subject.study(run, images)
            cued = own.permutation(images)
            trials = index, cued // 2
            subject.recall(run, cued, gains[trials], lures[trials], correct[trials])

    active = settings.reactivation > 0 and settings.perception > 0
    truth = {
        "regions": {
            region.name: {"level": region.level, "reactivates": region.reactivates and active}
            for region in REGIONS
        },
        "linked_region": POSTERIOR,
        "link": settings.link * active,
        "images": settings.images,
    }
    save_json(truth, root / "truth" / "encoding.json")


def _file_name(image: int) -> str:
    return f"pair{image // 2 + 1:03d}{'ab'[image % 2]}.png"


def _patterns(
    features: dict[str, Floats], numbers: NDArray[np.intp], rng: np.random.Generator
) -> Floats:
    """Every voxel's response to every stimulus, (stimuli, voxels)."""
    n_stimuli = len(next(iter(features.values())))
    patterns = np.empty((n_stimuli, len(numbers)))
    for number, region in enumerate(REGIONS):
        n_voxels = int((numbers == number).sum())
        patterns[:, numbers == number] = (
            experiment.tuned_patterns(features[region.level], n_voxels, rng)
            if region.level
            else experiment.arbitrary_patterns(n_stimuli, n_voxels, rng)
        )
    return patterns


@dataclass(frozen=True, eq=False)
class _Subject:
    root: Path
    settings: Simulation
    label: str
    mask: Mask
    numbers: NDArray[np.intp]  # (voxels,) index in REGIONS
    patterns: Floats  # (stimuli, voxels)
    rng: np.random.Generator

    def watch(self, clips: NDArray[np.intp]) -> None:
        if not len(clips):
            return
        onsets_s = experiment.LEAD_S + stimuli.CLIP_S * np.arange(len(clips), dtype=float)
        signal = experiment.viewing(onsets_s, stimuli.CLIP_S, self._times(onsets_s))
        events = {
            "onset": onsets_s[:1],
            "duration": stimuli.CLIP_S * len(clips),
            "stim_file": _VIDEO,
        }
        self._write("video", 1, signal @ self.patterns[clips], events)

    def study(self, run: int, images: NDArray[np.intp]) -> None:
        order = self.rng.permutation(np.repeat(images, self.settings.repeats))
        onsets_s = experiment.study_onsets(len(order))
        signal = experiment.viewing(onsets_s, experiment.VIEW_S, self._times(onsets_s))
        events = {"onset": onsets_s, "duration": experiment.VIEW_S}
        events["stim_file"] = [_file_name(image) for image in order]
        self._write("encoding", run, signal @ self.patterns[order], events)

    def recall(
        self,
        run: int,
        cued: NDArray[np.intp],
        gains: Floats,
        lures: NDArray[np.bool_],
        correct: NDArray[np.bool_],
    ) -> None:
        """`gains` (trials, regions) scales the cued image's pattern during recall."""
        cues_s = experiment.cue_onsets(len(cued), self.rng)
        recall, probe = experiment.recalling(cues_s, self._times(cues_s))
        signal = recall @ (gains[:, self.numbers] * self.patterns[cued])
        signal += probe @ self.patterns[cued ^ lures]
        events = {
            "onset": cues_s,
            "duration": 1.0,
            "stim_file": [_file_name(image) for image in cued],
            "pair": [f"pair{image // 2 + 1:03d}" for image in cued],
            "probe": np.where(lures, "lure", "old"),
            "correct": correct.astype(int),
        }
        self._write("retrieval", run, signal, events)

    def _times(self, onsets_s: Floats) -> Floats:
        n_volumes = np.ceil((onsets_s[-1] + experiment.TAIL_S) / self.settings.tr_s) + 1
        return self.settings.frame_times_s(int(n_volumes))

    def _write(self, task: str, run: int, signal: Floats, events: dict[str, object]) -> None:
        is_right = (self.mask.xyz_mm[:, 0] > 0).astype(int)
        labels = np.array([region.labels for region in REGIONS])[self.numbers, is_right]
        scanned = simulate_run(self.mask, len(signal), self.settings, self.rng, signal)
        table = pd.DataFrame(events)
        write_run(self.root, self.settings, self.label, task, run, scanned, table, labels)
