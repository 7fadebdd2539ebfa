"""Time each benchmark beside its peer, on one core, and print a table."""

import argparse
import importlib.util
import os
import subprocess
import sys

from benchmarks.harness import Skip
from mnemoflow.threads import limit_threads

NAMES = (
    "cmr_likelihood",
    "cmr_voxel",
    "mixed_bootstrap",
    "searchlight_train",
    "searchlight_shuffle",
    "eica_glm",
    "eica_icasso",
    "encoding_fit",
    "encoding_ridge",
    "band_power",
    "morlet_power",
    "table_read",
)


def _install_cymr() -> None:
    """Under ``uv run``, add the peer that is no default dependency, as it needs a C compiler."""
    if importlib.util.find_spec("cymr") is None and (uv := os.environ.get("UV")):
        subprocess.run([uv, "sync", "--inexact", "--group", "benchmarks"], stdout=sys.stderr)
        importlib.invalidate_caches()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"no benchmark is named {unknown[0]!r}; choose from {', '.join(NAMES)}")
    if "cmr_likelihood" in names:
        _install_cymr()
    limit_threads(1)
    print("name\tours_s\tpeer_s\tratio\tmax_difference", flush=True)
    for name in names:
        try:
            result = importlib.import_module(f"benchmarks.{name}").run()
        except Skip as reason:
            print(f"{name} skipped: {reason}", file=sys.stderr)
            continue
        ratio = result.peer_s / result.ours_s
        figures = (result.ours_s, result.peer_s, ratio, result.max_difference)
        print(name, *(f"{figure:.4g}" for figure in figures), sep="\t", flush=True)


if __name__ == "__main__":
    main()
