"""How often `encoding` finds reactivation where voxels only perceive, and its power beside that.

python -m calibration.encoding_leaks [CONDITION ...] [--studies 200] [--variant strict]
"""

import argparse
import hashlib

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from calibration.encoding import ALPHA, draw_features, settings_for, simulate_subject
from mnemoflow import notes
from mnemoflow.encoding.analysis import decode_recall, judge_reactivation, rank_trials
from mnemoflow.encoding.ranks import ITEM
from mnemoflow.simulate.encoding import experiment
from mnemoflow.simulate.encoding.settings import Simulation
from mnemoflow.threads import limit_threads

VOXELS = 96
_NULL = {"subjects": 12, "sets": 3, "reactivation": 0, "reactivation_sd": 0}
_PAPER = {"subjects": 25, "images": 90, "sets": 3, "perception": 1.0, "reactivation_sd": 0.05}
CONDITIONS = {
    "early": Simulation(**_NULL, hrf_shift_s=-1.5),
    "late": Simulation(**_NULL, hrf_shift_s=1.5),
    "sets": Simulation(**_NULL, hrf_shift_s=0, set_pattern=1.0),
    "varied": Simulation(**_NULL | {"reactivation_sd": 0.02}),
    "paper": Simulation(**_PAPER, reactivation=0.05),
}


def run_study(study: Simulation, variant: str, seed: int) -> dict[str, float]:
    """The smallest corrected p of each family of tests, and the mean ranks."""
    rng = np.random.default_rng(seed)
    features, settings = draw_features(study.images, 1, rng), settings_for(1, variant)
    subjects = []
    for label in study.unit_labels():
        patterns = experiment.tuned_patterns(features[0], VOXELS, rng)
        strength = np.full(VOXELS, rng.normal(study.reactivation, study.reactivation_sd))
        runs = simulate_subject(label, study, patterns, strength, rng)
        subjects.append(decode_recall(runs, features, settings, int(rng.integers(2**31))))
    tested = judge_reactivation(rank_trials(subjects, settings), settings, seed)
    rows = tested.reactivation.groupby(tested.reactivation["level"] == ITEM)
    found = dict(zip(("features", "images"), rows["p"].min(), strict=True))
    found["old_against_lure"] = tested.old_against_lure["p"].min()
    return found | dict(zip(("feature_ranks", "image_ranks"), rows["mean"].mean(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m calibration.encoding_leaks")
    parser.add_argument("conditions", nargs="*", metavar="CONDITION", help=", ".join(CONDITIONS))
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--variant", choices=["strict", "published"], default="strict")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    limit_threads(1)
    print("condition\ttest\tstudies\tpositive\trate\tci_low\tci_high\tranks", flush=True)
    for name in given.conditions or CONDITIONS:
        keys = (f"{given.seed}/{name}/{index}".encode() for index in range(given.studies))
        seeds = [int.from_bytes(hashlib.sha256(key).digest()[:4]) for key in keys]
        with notes.recording(quiet=True):
            found = pd.DataFrame([run_study(CONDITIONS[name], given.variant, s) for s in seeds])
        means = {"features": found["feature_ranks"].mean(), "images": found["image_ranks"].mean()}
        for test in ("features", "images", "old_against_lure"):
            positive = int((found[test] <= ALPHA).sum())
            low, high = binomtest(positive, len(found)).proportion_ci()
            figures = (positive / len(found), low, high, means.get(test, np.nan))
            print(
                name,
                test,
                len(found),
                positive,
                *(f"{x:.3f}" for x in figures),
                sep="\t",
                flush=True,
            )


if __name__ == "__main__":
    main()
