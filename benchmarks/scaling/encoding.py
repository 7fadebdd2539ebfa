"""Time and memory of `encoding`: a subject's fit, a subject's files, and the statistics."""

import tempfile
from functools import partial
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd

from benchmarks import encoding_fit
from benchmarks.encoding_fit import FEATURES, IMAGES, REPEATS, SETTINGS
from mnemoflow.encoding.analysis import decode_recall, relate_to_recognition
from mnemoflow.encoding.data import inputs
from mnemoflow.encoding.data.reading import open_subject
from mnemoflow.encoding.data.work import Features
from mnemoflow.encoding.decode import Recall, decode_subject
from mnemoflow.encoding.fit import Layer
from mnemoflow.encoding.settings import EncodingSettings
from mnemoflow.io.source import Source
from mnemoflow.simulate.encoding import experiment

PARCELS = 74
TR_S, FRAMES = 1.77, 1900


def one_layer(n_voxels: int):
    """VGG16's widest layer, of 16, with the paper's 1,100 rows: the fit within `decode_recall`."""
    images, scans, trials, video = encoding_fit.simulate(n_voxels)
    training = encoding_fit.training_of(trials, video)
    recall = Recall(trials[::REPEATS], np.arange(IMAGES))
    parcels = np.array_split(np.arange(n_voxels), 2 * PARCELS)
    rng = np.random.default_rng(0)
    return lambda: decode_subject(
        [Layer(images, scans)], training, recall, parcels, SETTINGS, "strict", rng
    )


def from_files(n_vertices: int):
    """The paper's eight runs as GIFTI files of noise, through one layer of the widest kind."""
    rng, folder = np.random.default_rng(0), tempfile.TemporaryDirectory()
    root, half = Path(folder.name), n_vertices // 2
    names = np.array([f"{number}.png" for number in range(IMAGES)])
    runs = [("video", 371, [10.0], [video]) for video in ("a.mp4", "b.mp4")]
    for images in np.split(names, 3):
        shown = rng.permutation(np.repeat(images, REPEATS))
        runs.append(("encoding", 250, experiment.study_onsets(len(shown)), shown))
        runs.append(("retrieval", 323, experiment.cue_onsets(len(images), rng), images))
    rows = []
    for number, (task, n_volumes, onsets_s, stimuli) in enumerate(runs):
        row = {"subject": "01", "task": task, "run": number, "tr": TR_S, "events": f"{number}.csv"}
        events = {"onset": onsets_s, "stim_file": stimuli, "probe": "old", "correct": 1}
        pd.DataFrame(events).to_csv(root / row["events"], index=False)
        for column in ("bold", "bold_right"):
            row[column] = f"{number}_{column}.func.gii"
            series = rng.standard_normal((n_volumes, half), dtype=np.float32)
            arrays = [nib.gifti.GiftiDataArray(volume, encoding="B64BIN") for volume in series]
            nib.save(nib.GiftiImage(darrays=arrays), root / row[column])
        rows.append(row)
    pd.DataFrame(rows).to_csv(root / "runs.csv", index=False)
    colors = np.column_stack([1 + np.arange(PARCELS), np.zeros((PARCELS, 3), dtype=int)])
    for hemi in ("lh", "rh"):
        labels, parcels = np.arange(half) % PARCELS, [f"parcel{n}" for n in range(PARCELS)]
        nib.freesurfer.write_annot(root / f"{hemi}.annot", labels, colors, parcels)

    settings = EncodingSettings(
        video={},
        features={"model": "precomputed", "levels": {"low": ["widest"]}},
        regions={"annotation": str(root / "{hemi}.annot")},
    )
    (unit,) = inputs.plan(Source(runs=root / "runs.csv"), settings)
    values = rng.standard_normal((IMAGES + 2 * FRAMES, FEATURES), dtype=np.float32)
    counts = dict.fromkeys(names, 1) | {"a.mp4": FRAMES, "b.mp4": FRAMES}
    features = Features(counts, {}, lambda index: values.copy(), 1)

    def work():
        with folder:
            runs = open_subject(unit, features, settings)
            return decode_recall(runs, features.layers(), settings, 0)

    return work


def statistics(n_subjects: int, variant: str, samples: int):
    ranks = experiment.rank_table(n_subjects, 90, 0.2, 0, np.random.default_rng(0))
    settings = EncodingSettings(variant=variant, statistics={"bootstrap_samples": samples})
    return lambda: relate_to_recognition(ranks, settings, 0)


CASES = {
    "fit 1 layer of 16, 3,200 vertices": partial(one_layer, 3_200),
    "fit 1 layer of 16, 32,000 vertices (the paper's)": partial(one_layer, 32_000),
    "fit 1 layer of 16, 320,000 vertices": partial(one_layer, 320_000),
    "surface files to ranks, 1 layer of 16, 32,000 vertices": partial(from_files, 32_000),
    "strict statistics, 25 subjects (the paper's)": partial(statistics, 25, "strict", 1000),
    "strict statistics, 250 subjects": partial(statistics, 250, "strict", 1000),
    "published statistics, 100 samples, 25 subjects": partial(statistics, 25, "published", 100),
    "published statistics, 100 samples, 250 subjects": partial(statistics, 250, "published", 100),
}
