"""Both variants' power on the same studies, of the paper's size and rates of responses.

    python -m calibration.searchlight_paper EFFECT... [--studies N] [--bias EFFECT]

A box of 3 mm voxels holds the pre-stimulus pattern, which decodes at about 70%. With `--bias`, the
box is wider and also holds a region that tracks response bias.
The size of `published`'s cluster relates an effect to the paper's, which held 13 to 35 spheres.
"""

import argparse

import numpy as np

from calibration.searchlight import ANALYSIS, judge, simulate_group
from mnemoflow import notes
from mnemoflow.searchlight.settings import SearchlightSettings
from mnemoflow.simulate.fmri.generate import block
from mnemoflow.simulate.searchlight.generate import plant_regions
from mnemoflow.simulate.searchlight.settings import Simulation
from mnemoflow.threads import limit_threads

PAPER = {"subjects": 24, "train_runs": 5, "test_runs": 3, "study_s": 66, "rest_s": 30}
PAPER |= {"hit_rate": 0.86, "false_alarm_rate": 0.29, "region_radius_voxels": 3, "separation": 0.35}
_PER_VARIANT = {
    "published": {"shuffles": 3000, "cluster_shuffles": 200},
    "strict": {"sign_flips": 1000},
}


def largest_clusters(design: Simulation, seed: int) -> list[int]:
    """Each variant's largest significant `mvpa` cluster at the pattern, before the stimulus."""
    centers_mm = {"pattern": (-19, 1, 1), "bias": (19, 1, 1)}
    if not design.bias_effect:
        centers_mm = {"pattern": (1, 1, 1)}
    regions = plant_regions(block((20 if design.bias_effect else 8, 8, 8)), design, centers_mm)
    both = [SearchlightSettings(variant=v, **ANALYSIS | own) for v, own in _PER_VARIANT.items()]
    # The classes are equal, so the variants train the same classifiers.
    group, sizes = simulate_group(regions, design, both[0], seed), []
    for settings in both:
        found = judge(group, settings, seed + 1).clusters
        found = found.query("classifier == 'mvpa' and window == 1 and center_x_mm < 12")
        sizes.append(max(found.spheres[found.significant.astype(bool)], default=0))
    return sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("effects", nargs="+", type=float, help="in trial-to-trial SDs")
    parser.add_argument("--bias", type=float, default=0.0, help="the bias region's effect")
    parser.add_argument("--studies", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    limit_threads(1)
    print("effect\tbias\tstudies\tpublished_median_spheres\tpublished_found\tstrict_found")
    for effect in arguments.effects:
        design = Simulation(effect=effect, bias_effect=arguments.bias, **PAPER)
        seeds = np.random.default_rng(arguments.seed).integers(2**31, size=arguments.studies)
        with notes.recording(quiet=True):
            sizes = np.array([largest_clusters(design, int(seed)) for seed in seeds])
        counts = np.count_nonzero(sizes, axis=0)
        row = effect, arguments.bias, len(sizes), np.median(sizes[:, 0]), *counts
        print(*row, sep="\t", flush=True)


if __name__ == "__main__":
    main()
