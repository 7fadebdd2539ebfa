"""What is left when a subject is corrupt, or when two runs meet."""

import json
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from mnemoflow.errors import InputError
from mnemoflow.io.files import load_json
from mnemoflow.provenance._agreement import require_agreement
from mnemoflow.provenance.audit import audit
from mnemoflow.provenance.records import Graph
from mnemoflow.workflow._stored import StoredRun
from mnemoflow.workflow.check import Plan
from mnemoflow.workflow.config import load_config
from mnemoflow.workflow.job import RESOLVED, Job, units_digest
from tests.running import snakemake, snakemake_command
from tests.workflow.sheet_lab import ANALYSIS, LAB, write_config, write_sheet


def cut_short(path):
    path.write_bytes(path.read_bytes()[:2000])


def damage_inside(path):
    content = bytearray(path.read_bytes())
    content[-6] ^= 1  # The checksum, which only reading the whole file verifies.
    path.write_bytes(content)


@pytest.mark.parametrize("spoil", [cut_short, damage_inside])
def test_keep_going_runs_the_other_subjects_and_the_page_shows_the_other_analyses(sheet_lab, spoil):
    results = sheet_lab / "results"
    spoil(sheet_lab / "data/s02r1.nii.gz")
    others = {"all_three": ANALYSIS, "unfound": ANALYSIS | {"mask": "<b>.nii"}}
    write_config(sheet_lab, subjects=["01"], others=others)
    failed = snakemake(sheet_lab, *LAB, "--keep-going", "--cores", "2", check=False)
    assert failed.returncode == 1 and "Traceback" not in failed.output
    assert "s02r1.nii.gz" in failed.output and "<b>.nii" in failed.output
    made = {path.name[:6] for path in results.glob("all_three/maps/*")}
    assert made == {"sub-01", "sub-03"}  # And no group map without 02.
    page = (results / "index.html").read_text()
    assert 'id="analysis-faces"' in page and 'id="analysis-all_three"' not in page
    assert "all_three is missing" in page and "s02r1.nii.gz" in page
    assert "unfound is missing" in page and "&lt;b&gt;.nii" in page
    assert "earlier run" not in page
    assert StoredRun(results).unreported == ["all_three", "unfound"]


def test_a_failed_run_leaves_its_cause_on_the_old_page(sheet_lab):
    damage_inside(sheet_lab / "data/s02r1.nii.gz")
    failed = snakemake(sheet_lab, *LAB, "--until", "searchlight__train", check=False)
    assert failed.returncode == 1
    page = (sheet_lab / "results/index.html").read_text()
    assert page.count("This page is from an earlier run") == 1
    assert "s02r1.nii.gz: cannot be read" in page
    assert any("index.html: is outdated" in fault for fault in audit(sheet_lab / "results").faults)


def test_a_second_run_from_another_folder_is_turned_away(sheet_lab, tmp_path):
    write_config(sheet_lab, sheet=sheet_lab / "runs.tsv")
    (sheet_lab / "data/wait").touch()
    (sheet_lab / "Snakefile").write_text(
        f"include: {str(snakemake_command()[4])!r}\n"
        "rule wait:\n    shell: 'touch waiting; while [ -e data/wait ]; do sleep 0.05; done'\n"
    )
    flags = ("--configfile", sheet_lab / "lab.yaml", "--config", f"results={sheet_lab}/results")
    command = [str(part) for part in snakemake_command("wait", *flags, root=sheet_lab)]
    with subprocess.Popen(command, cwd=sheet_lab, stderr=subprocess.DEVNULL) as first:
        try:
            while not (sheet_lab / "waiting").exists():
                assert first.poll() is None
                time.sleep(0.02)
            second = snakemake(tmp_path, *flags, check=False)
            snakemake(tmp_path, *flags, "--dry-run")
        finally:
            (sheet_lab / "data/wait").unlink()
    assert first.returncode == 0
    assert second.returncode == 1 and "another run is using it" in second.output


def test_a_job_trusts_no_plan_but_its_own_runs(sheet_lab, monkeypatch):
    monkeypatch.chdir(sheet_lab)
    config = load_config([Path("lab.yaml")])
    path = config.results / "faces/work/plan.json"
    units = Plan.load(path).units
    resolved = {
        "root": ".",
        "config": config.model_dump(mode="json"),
        "sources": {"faces": {"runs": "runs.tsv", "space": "MNI152"}},
        "units": {"faces": units_digest(units)},
    }
    params = SimpleNamespace(step={"analysis": "faces", "data": {}})
    given = SimpleNamespace(params=params, config={RESOLVED: resolved}, rule="a__b", wildcards={})
    Plan(units[:1], [], [], [], {}).save(path)
    assert Job(given).units == units
    write_sheet(sheet_lab, start_time=0)
    with pytest.raises(InputError, match="changed during the run"):
        _ = Job(given).units


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("settings", {"fwhm_voxels": 2.0}, "fwhm_voxels = 2.0, but the config gives 0.0"),
        ("data", {"02": "0" * 16}, "other data for '02'"),
        ("seed", 1, "another seed"),
    ],
)
def test_the_report_and_audit_refuse_steps_that_disagree(sheet_lab, key, value, said):
    results = sheet_lab / "results"
    stored = load_json(results / "provenance/config.json")
    require_agreement(Graph.load(results), stored["targets"], stored["config"])
    path = results / "provenance/steps/faces/searchlight__train.unit-02.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {key: value}))
    with pytest.raises(InputError, match=said):
        require_agreement(Graph.load(results), stored["targets"], stored["config"])
    assert any(said.partition(",")[0] in fault for fault in audit(results).faults)
