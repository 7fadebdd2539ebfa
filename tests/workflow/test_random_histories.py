"""Whatever happened to a project, a run gives the bytes of a clean run, and `audit` is not fooled.

MNEMOFLOW_TEST_HISTORIES sets how many histories are tried.
"""

import json
import os
import random
import shutil

import pytest

from mnemoflow.provenance.audit import audit
from tests.running import result_bytes, shared_folder, snakemake
from tests.workflow.sheet_lab import LAB, write_config, write_image, write_project, write_sheet

pytestmark = pytest.mark.extended

HISTORIES = int(os.environ.get("MNEMOFLOW_TEST_HISTORIES", "1"))
ROUNDS = 4
# Each state needs a clean run to compare with, so there are few. The first is the fixture's.
STATES = (
    {},
    {"settings": {"fwhm_voxels": 2}, "sheet": {"subjects": ("01", "03")}},
    {"sheet": {"start_time": 0}, "image": 99},
)


def enter(folder, state):
    image = folder / "data/s01r2.nii.gz"
    then = image.stat()
    write_image(image, state.get("image", [1, 2]))
    os.utime(image, ns=(then.st_atime_ns, then.st_mtime_ns))
    write_sheet(folder, **state.get("sheet", {}))
    write_config(folder, **state.get("settings", {}))


def contents(results):
    return result_bytes(results), json.loads((results / "faces/summary.json").read_bytes())


@pytest.fixture(scope="session")
def clean(finished_sheet_lab, tmp_path_factory):
    """The results folder of a clean run in each state."""
    with shared_folder(tmp_path_factory, "clean_states") as shared:
        for number, state in enumerate(STATES[1:], start=1):
            if not (folder := shared / str(number)).exists():
                write_project(folder)
                enter(folder, state)
                snakemake(folder, *LAB)
    return [finished_sheet_lab / "results", shared / "1/results", shared / "2/results"]


class History:
    def __init__(self, folder, clean, seed):
        self.folder, self.clean, self.random, self.state = folder, clean, random.Random(seed), 0

    def some(self, results, count):
        files = sorted(p for p in results.rglob("*.*") if p.is_file() and p.name[0] != ".")
        own = [p for p in files if not {"logs", "workflow", "set_aside"}.intersection(p.parts)]
        return self.random.sample(own, min(count, len(own)))

    def edit_the_project(self):
        self.state = self.random.choice([n for n in range(len(STATES)) if n != self.state])
        enter(self.folder, STATES[self.state])

    def edit_a_result(self):
        for path in self.some(self.folder / "results/faces", 1):
            path.write_bytes(path.read_bytes() + b"0")

    def delete_results(self):
        for path in self.some(self.folder / "results", 3):
            path.unlink()

    def delete_snakemakes_history(self):
        shutil.rmtree(self.folder / ".snakemake", ignore_errors=True)

    def copy_in_a_step_of_another_run(self):
        """With its record, so that each file has the checksum of its own step."""
        other = self.random.choice(self.clean)
        record = self.random.choice(sorted(other.glob("provenance/steps/faces/*.json")))
        outputs = [other / entry["path"] for entry in json.loads(record.read_bytes())["outputs"]]
        for path in (record, *outputs):
            (copy := self.folder / "results" / path.relative_to(other)).parent.mkdir(exist_ok=True)
            copy.unlink(missing_ok=True)
            shutil.copy(path, copy)

    def copy_the_project(self):
        copy = self.folder.with_name(f"{self.folder.name} copy")
        self.folder = shutil.copytree(self.folder, copy, copy_function=shutil.copy)

    def change_dates(self):
        for path in sorted(self.folder.rglob("*")):
            os.utime(path, (1e9, self.random.uniform(1e9, 2e9)))

    def run_in_part(self):
        flags = self.random.choice(
            [
                ("--until", "searchlight__train"),
                ("--until", "analysis__check"),
                ("--until", "results/faces/work/sub-01_maps.npz"),
                ("--omit-from", "searchlight__train", "analysis__quality"),
                ("--touch",),
                ("--rerun-triggers", "mtime", "--no-hooks", "--until", "searchlight__accuracy"),
            ]
        )
        snakemake(self.folder, *LAB, *flags)


EVENTS = [name for name in vars(History) if name not in ("some",) and not name.startswith("_")]


@pytest.mark.parametrize("seed", range(HISTORIES))
def test_any_history_ends_in_the_bytes_of_a_clean_run(sheet_lab, clean, seed):
    history, happened = History(sheet_lab, clean, seed), []
    expected = [contents(results) for results in clean]
    assert len({str(each[0]) for each in expected}) == len(STATES)
    for _ in range(ROUNDS):
        for event in history.random.choices([*EVENTS, "edit_the_project", "run_in_part"], k=4):
            happened.append(event)
            getattr(history, event)()
            if not audit(history.folder / "results", raw=False).faults:
                assert contents(history.folder / "results") in expected, happened
        happened.append("run")
        snakemake(history.folder, *LAB)
        assert contents(history.folder / "results") == expected[history.state], happened
        assert audit(history.folder / "results").faults == [], happened
