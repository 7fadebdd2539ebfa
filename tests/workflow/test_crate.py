"""The RO-Crate passes its profiles' required checks, and holds a workflow that runs."""

import json
import shutil
from pathlib import Path

import pytest
from rocrate.rocrate import ROCrate

from mnemoflow import notes
from mnemoflow.provenance._workflow_copy import copy_workflow
from tests.running import CLEAN, ROOT, mnemoflow, run, snakemake

VALIDATOR = ROOT / ".venv/crate-validator/bin/python"


def contents(folder):
    files = (p for p in folder.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.extended
def test_the_crate_passes_every_required_check_of_its_profiles(finished_lab, tmp_path):
    assert VALIDATOR.exists(), "Make the validator's environment, as .ci/run does."
    crate = finished_lab / "results/provenance"
    broken = shutil.copytree(crate, tmp_path / "broken")
    (broken / "config.json").unlink()
    metadata = json.loads((broken / "ro-crate-metadata.json").read_text())
    del next(item for item in metadata["@graph"] if item["@id"] == "#run")["instrument"]
    (broken / "ro-crate-metadata.json").write_text(json.dumps(metadata))
    script = Path(__file__).with_name("crate_validator.py")
    output = run([VALIDATOR, script, crate, broken], tmp_path, env=CLEAN).output
    good, bad = json.loads(output.splitlines()[-1])
    assert (good["passed"], good["issues"], good["skipped"], good["refused"]) == (True, [], [], [])
    assert good["profiles"] == [
        *("process-run-crate-0.5", "ro-crate-1.1"),
        *("workflow-ro-crate-1.0", "workflow-run-crate-0.5"),
    ]
    assert not bad["passed"]
    assert any("config.json" in issue for issue in bad["issues"])
    assert any("instrument" in issue for issue in bad["issues"])


def test_the_crate_holds_the_config_and_all_of_the_workflow(finished_lab):
    folder = finished_lab / "results/provenance"
    crate = ROCrate(folder)
    assert crate.get("config.json") in crate.get("#run")["object"]
    needed = ["Snakefile", "LICENSE", "config/config.yaml", "envs", "rules", "scripts", "src"]
    listed = run(["git", "ls-files", "--cached", "--others", "--exclude-standard", *needed], ROOT)
    expected = {name: (ROOT / name).read_bytes() for name in listed.output.splitlines()}
    assert "envs/requirements.txt" in expected
    assert contents(folder / "workflow") == expected


@pytest.mark.extended
def test_a_wheel_leaves_the_same_copy_as_a_checkout(demo_published, finished_lab):
    copy = "provenance/workflow"
    assert contents(demo_published / copy) == contents(finished_lab / "results" / copy)


def test_the_copy_survives_running_on_its_own_results_and_is_audited(lab):
    copy = lab / "results/provenance/workflow"
    template = copy / "src/mnemoflow/report/page.html"
    template.write_text(template.read_text().replace("</body>", "<!-- the copy --></body>"))
    assert "page.html: differs" in mnemoflow(lab, "audit", "results", check=False).output
    before = contents(copy)
    snakemake(lab, "--configfile", "results/provenance/config.json", root=copy, env=CLEAN)
    assert "<!-- the copy -->" in (lab / "results/index.html").read_text()
    assert contents(copy) == before
    mnemoflow(lab, "audit", "results")


def test_a_copy_is_brought_up_to_date_and_others_files_in_it_stay(tmp_path):
    with notes.recording():
        copy_workflow(ROOT, tmp_path)
    expected = contents(tmp_path) | {"results/mine.py": b"x", "config/lab.yaml": b"x"}
    compiled = "src/mnemoflow/__pycache__/errors.cpython-311.pyc"
    stale = ["rules/old.smk", "src/mnemoflow/old/old.py", "src/mnemoflow/errors.py", compiled]
    for name in (*stale, "results/mine.py", "config/lab.yaml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(b"x")
    with notes.recording() as noted:
        files = copy_workflow(ROOT, tmp_path)
    assert contents(tmp_path) == expected
    assert not (tmp_path / compiled).exists()
    assert (noted.read, noted.written) == (set(files), set())
