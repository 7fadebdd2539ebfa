"""Run each scaling case in a fresh process, on one core, and print its time and peak memory."""

import argparse
import importlib
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from benchmarks.harness import measure_case
from mnemoflow.threads import limit_threads
from mnemoflow.workflow.registry import METHODS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(METHODS))
    parser.add_argument("--case", default="", help="run only the cases whose label holds this")
    arguments = parser.parse_args()
    if unknown := set(arguments.methods).difference(METHODS):
        parser.error(f"no method is named {unknown.pop()!r}")
    limit_threads(1)
    print("method\tcase\tseconds\tpeak_mb", flush=True)
    for method in arguments.methods or METHODS:
        for case in importlib.import_module(f"benchmarks.scaling.{method}").CASES:
            if arguments.case not in case:
                continue
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, peak_mb = pool.submit(measure_case, method, case).result()
            print(f"{method}\t{case}\t{seconds:.2f}\t{peak_mb:.0f}", flush=True)


if __name__ == "__main__":
    main()
