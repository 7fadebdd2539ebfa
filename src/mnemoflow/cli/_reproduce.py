"""``mnemoflow reproduce``: rerun a stored config in a fresh folder, and compare the results."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from mnemoflow.cli.location import workflow_root
from mnemoflow.errors import InputError, counted, listing
from mnemoflow.io.files import fingerprint, save_json
from mnemoflow.provenance._compare import Outcome, compare
from mnemoflow.provenance._page_mark import PAGE
from mnemoflow.provenance.records import Graph, Record, is_external
from mnemoflow.workflow._stored import StoredRun

_EDITED = Outcome("different", "it was changed after it was made")


def reproduce(
    results: Path, cores: str, data: Sequence[Path], into: Path | None, profile: str | None
) -> int:
    if into and into.exists() and (not into.is_dir() or any(into.iterdir())):
        raise InputError(f"{into}: is not a new or empty folder.")
    stored = StoredRun(results, data, search=[results.absolute().parent, Path.cwd()])
    for remark in stored.raw.remarks():
        print(remark)
    if faults := list(_changed_inputs(stored)):
        print(*faults, sep="\n")
        print("Not reproduced: these are not the data that the results were made from.")
        if any(" is missing" in fault for fault in faults):
            print("If the data lie elsewhere, name their folder with --data.")
        return 1
    folder = into or Path(tempfile.mkdtemp(prefix="mnemoflow-"))
    fresh = folder.absolute() / "results"
    print(f"Running {', '.join(stored.targets)} again in {folder}", flush=True)
    if not _run(stored, fresh, cores, profile):
        print(f"Not reproduced: the run failed. It is kept in {folder}.")
        return 1
    remade = Graph.load(fresh)
    faults = list(_other_inputs(stored, remade))
    outcomes = dict(_outcomes(stored, fresh, remade))
    for name, outcome in outcomes.items():
        print(f"{outcome.verdict:16}{name}" + f" ({outcome.detail})" * bool(outcome.detail))
    print(*_versions(stored.steps, remade.records), *faults, sep="\n")
    counts = Counter(outcome.verdict for outcome in outcomes.values())
    tally = ", ".join(f"{counts[v]:,} {v}" for v in ("identical", "within rounding", "different"))
    failed = bool(faults or counts["different"])
    kept = f" The new results are in {fresh}." if into or failed else ""
    rest = f" Not on the page, so not run: {listing(stored.unreported)}." * bool(stored.unreported)
    print(f"{'Not reproduced' if failed else 'Reproduced'}: {tally}.{rest}{kept}")
    if not kept:
        shutil.rmtree(folder)
    return int(failed)


def _changed_inputs(stored: StoredRun) -> Iterator[str]:
    for entry in stored.raw.entries:
        path = stored.raw.find(entry)
        if not path.exists():
            yield f"{path}: this input is missing"
        elif fingerprint(path) != entry["sha256"]:
            yield f"{path}: this input differs from the one that the results were made from"


def _run(stored: StoredRun, fresh: Path, cores: str, profile: str | None) -> bool:
    config = fresh.with_name("config.json")
    save_json(stored.relocated(fresh).model_dump(mode="json"), config)
    command = [sys.executable, "-m", "snakemake", f"--snakefile={workflow_root() / 'Snakefile'}"]
    command += [f"--configfile={config}", f"--cores={cores}"]
    if profile:
        command.append(
            f"--profile={Path(profile).absolute() if Path(profile).exists() else profile}"
        )
    environment = os.environ | stored.environment
    return subprocess.run(command, cwd=fresh.parent, env=environment, check=False).returncode == 0


def _other_inputs(stored: StoredRun, remade: Graph) -> Iterator[str]:
    """The files that only the new run read, such as a sidecar that was added since."""
    if not all("given" in record for record in stored.steps):  # Older records list fewer files.
        return
    known = {entry["sha256"] for record in stored.steps for entry in record["inputs"]}
    read = (e for record in remade.records if record["analysis"] for e in record["inputs"])
    for path in sorted({e["path"] for e in read if is_external(e) and e["sha256"] not in known}):
        yield f"{path}: this input is not among those that the results were made from"


def _outcomes(stored: StoredRun, fresh: Path, remade: Graph) -> Iterator[tuple[str, Outcome]]:
    recorded = {
        e["path"]: e["sha256"] for record in stored.graph.records for e in record["outputs"]
    }
    current = {entry["path"] for record in stored.steps for entry in record["outputs"]}
    patterns = [f"{name}/{kind}/[!.]*" for name in stored.targets for kind in ("tables", "maps")]
    on_disk = {
        path.relative_to(results).as_posix()
        for results in (stored.results, fresh)
        for pattern in patterns
        for path in results.glob(pattern)
    }
    # The page, summaries and figures are not compared, but must be as their steps wrote them.
    of_page = (entry["path"] for entry in stored.graph.writer.get(PAGE, {}).get("outputs", ()))
    for name in sorted(current.union(of_page) - on_disk - {"claims.tsv"}):
        shown = "/work/" not in name and not name.startswith("provenance/")
        if (
            shown
            and (old := stored.results / name).is_file()
            and fingerprint(old) != recorded[name]
        ):
            yield name, _EDITED
    for name in [*sorted(on_disk), "claims.tsv"]:
        old, new = stored.results / name, fresh / name
        if not new.is_file():
            if name in current or name not in recorded:  # Or it is left from earlier settings.
                yield name, Outcome("different", "the new run did not make it")
        elif not old.is_file():
            yield name, Outcome("different", "it is not among the stored results")
        elif fingerprint(old) not in (recorded.get(name), fingerprint(new)):
            yield name, _EDITED
        else:
            yield name, compare(old, new, stored.folders)


def _versions(then: list[Record], now: list[Record]) -> Iterator[str]:
    old, new = _software(then), _software(now)
    changed = [name for name in sorted(old.keys() & new.keys()) if old[name] != new[name]]
    for name in changed:
        yield f"{name}: was {' and '.join(sorted(old[name]))}, is {' and '.join(sorted(new[name]))}"
    code = {record["rule"]: record["code_hash"] for record in now}
    if rules := sorted({r["rule"] for r in then if r["code_hash"] != code.get(r["rule"])}):
        yield f"The code differs in {counted(len(rules), 'rule')}: {listing(rules, 8)}."
    elif not changed:
        yield "The code and the libraries' versions are the same."


def _software(steps: list[Record]) -> dict[str, set[str]]:
    found = defaultdict(set)
    for record in steps:
        for name, version in record["packages"].items():
            found[name].add(version)
        found["platform"].add(record["platform"])
        if git := record["git"]:
            found["commit"].add(git["commit"][:12] + " with edits" * git["modified"])
    return found
