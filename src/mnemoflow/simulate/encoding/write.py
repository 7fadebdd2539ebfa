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
from mnemoflow.simulate.encoding.participant import Participant
from mnemoflow.simulate.encoding.settings import Simulation
from mnemoflow.simulate.fmri.bids import write_dataset, write_run
from mnemoflow.simulate.fmri.generate import brain, simulate_run
from mnemoflow.stats.nuisance import zscore

_VIDEO = "clips.mp4"
_LINKED = [region.name for region in REGIONS].index(POSTERIOR)
_REACTIVATES = np.array([region.reactivates for region in REGIONS])


def write(root: Path, settings: Simulation, seed: int) -> None:
    """Stimulus 2p and 2p + 1 are pair p, of which a subject studies one. Video clips follow."""
    rng = np.random.default_rng([seed, 0])
    mask = brain(settings)
    numbers = experiment.region_numbers(mask)
    if not {n for n, region in enumerate(REGIONS) if region.responds} <= set(numbers):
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
    for index, label in enumerate(notes.progress(settings.unit_labels(), "Subjects")):
        own = np.random.default_rng([seed, index + 1])
        sizes = own.normal(settings.reactivation * _REACTIVATES, settings.reactivation_sd)
        profile = experiment.effect_profile(mask, numbers, settings.position_sd_mm, own)
        gains = (sizes * strengths[index])[:, numbers] * profile
        person = Participant(settings, _patterns(features, numbers, own), numbers, own)
        subject = _Subject(root, label, mask, person)
        subject.watch(np.arange(n_images, len(pictures)))
        pairs = own.permutation(settings.images)
        studied = 2 * pairs + own.integers(2, size=len(pairs))
        for run, images in enumerate(np.array_split(studied, settings.sets), 1):
            person.begin_set()
            subject.study(run, images)
            cued = own.permutation(images)
            trials = index, cued // 2
            subject.recall(run, cued, gains[cued // 2], lures[trials], correct[trials])

    active = settings.reactivation > 0 and settings.perception > 0
    truth = {
        "regions": {
            region.name: {
                "level": region.level,
                "reactivates": region.reactivates and active,
                "instead": "only perceives" if region.responds else "responds to nothing",
            }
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
            else experiment.arbitrary_patterns(n_stimuli, n_voxels, rng) * region.responds
        )
    return patterns


@dataclass(frozen=True, eq=False)
class _Subject:
    root: Path
    label: str
    mask: Mask
    person: Participant

    def watch(self, clips: NDArray[np.intp]) -> None:
        if not len(clips):
            return
        onsets_s = experiment.LEAD_S + stimuli.CLIP_S * np.arange(len(clips), dtype=float)
        events = {
            "onset": onsets_s[:1],
            "duration": stimuli.CLIP_S * len(clips),
            "stim_file": _VIDEO,
        }
        self._write("video", 1, self.person.view(clips, onsets_s, stimuli.CLIP_S), events)

    def study(self, run: int, images: NDArray[np.intp]) -> None:
        order = self.person.rng.permutation(np.repeat(images, self.person.settings.repeats))
        onsets_s = experiment.study_onsets(len(order))
        events = {"onset": onsets_s, "duration": experiment.VIEW_S}
        events["stim_file"] = [_file_name(image) for image in order]
        self._write("encoding", run, self.person.view(order, onsets_s, experiment.VIEW_S), events)

    def recall(
        self,
        run: int,
        cued: NDArray[np.intp],
        gains: Floats,
        lures: NDArray[np.bool_],
        correct: NDArray[np.bool_],
    ) -> None:
        cues_s = experiment.cue_onsets(len(cued), self.person.rng)
        events = {
            "onset": cues_s,
            "duration": 1.0,
            "stim_file": [_file_name(image) for image in cued],
            "pair": [f"pair{image // 2 + 1:03d}" for image in cued],
            "probe": np.where(lures, "lure", "old"),
            "correct": correct.astype(int),
        }
        self._write("retrieval", run, self.person.recall(cued, cued ^ lures, cues_s, gains), events)

    def _write(self, task: str, run: int, signal: Floats, events: dict[str, object]) -> None:
        settings, is_right = self.person.settings, (self.mask.xyz_mm[:, 0] > 0).astype(int)
        labels = np.array([region.labels for region in REGIONS])[self.person.regions, is_right]
        scanned = simulate_run(self.mask, len(signal), settings, self.person.rng, signal)
        write_run(self.root, settings, self.label, task, run, scanned, pd.DataFrame(events), labels)
