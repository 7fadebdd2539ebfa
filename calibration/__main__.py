"""Print each family's false-positive rate and power, with exact 95% binomial intervals."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from mnemoflow.threads import limit_threads
from mnemoflow.workflow.registry import METHODS

_BATCH = 10


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m calibration", description=__doc__)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(METHODS))
    parser.add_argument("--null", type=int, default=500, help="null data sets under strict")
    parser.add_argument("--published", type=int, help="under published (default: 2/5 as many)")
    parser.add_argument("--power", type=int, default=100, help="data sets for each effect size")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=1, help="processes to run side by side")
    arguments = parser.parse_args()
    if unknown := set(arguments.methods).difference(METHODS):
        parser.error(f"no method is named {unknown.pop()!r}")
    if arguments.published is None:
        arguments.published = arguments.null * 2 // 5
    return arguments


def main() -> None:
    arguments = _arguments()
    limit_threads(1)
    from scipy.stats import binomtest

    from calibration.harness import count_in_worker, families

    cells = [
        (method, family.name, effect, variant, count)
        for method in arguments.methods or METHODS
        for family in families(method)
        for effect, variant, count in [
            (0.0, "strict", arguments.null),
            (0.0, "published", arguments.published),
            *((effect, "strict", arguments.power) for effect in family.effects),
        ]
        if count > 0
    ]
    print("method\tfamily\teffect\tvariant\tdata_sets\tpositive\trate\tci_low\tci_high", flush=True)
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for method, name, effect, variant, count in cells:
            batches = [range(count)[start : start + _BATCH] for start in range(0, count, _BATCH)]
            jobs = [
                pool.submit(count_in_worker, method, name, effect, variant, batch, arguments.seed)
                for batch in batches
            ]
            positive = sum(job.result() for job in jobs)
            interval = binomtest(positive, count).proportion_ci()
            rates = (f"{rate:.3f}" for rate in (positive / count, interval.low, interval.high))
            print(method, name, effect, variant, count, positive, *rates, sep="\t", flush=True)


if __name__ == "__main__":
    main()
