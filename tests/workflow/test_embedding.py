"""The workflow as a module of a user's own, and under a folder whose name needs quoting."""

import re
import shutil
import sys
from pathlib import Path

import pytest
import yaml

from mnemoflow.provenance.audit import audit
from tests.running import CLEAN, ROOT, job_counts, result_bytes, run, snakemake
from tests.workflow.sheet_lab import LAB


def documented_snakefile():
    return re.search(r"```python\n(.*?)```", (ROOT / "docs/module.md").read_text(), re.S)[1]


def test_the_documented_module_gives_the_same_results_and_feeds_the_users_rule(sheet_lab):
    before = result_bytes(sheet_lab / "results")
    config = yaml.safe_load((sheet_lab / "lab.yaml").read_text())
    (sheet_lab / "config.yaml").write_text(yaml.safe_dump({"mine": 1, "memory": config}))
    (sheet_lab / "Snakefile").write_text(documented_snakefile())
    (sheet_lab / "results/faces/maps/sub-02_desc-mvpa_accuracy.nii.gz").unlink()
    ran = job_counts(snakemake(sheet_lab, root=sheet_lab).output)
    assert (ran["mf_searchlight__train"], ran["copy_accuracy"]) == (1, 1)
    assert result_bytes(sheet_lab / "results") == before
    assert (sheet_lab / "paper/accuracy.tsv").exists()
    assert audit(sheet_lab / "results").faults == []
    config["analyses"]["other"] = config["analyses"]["faces"]
    (sheet_lab / "config.yaml").write_text(yaml.safe_dump({"memory": config}))
    ran = job_counts(snakemake(sheet_lab, "mf_faces", "--dry-run", root=sheet_lab).output)
    assert ran == {"mf_report__page": 1, "mf_faces": 1}


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("config: config", "'010'"),  # Snakemake's own reading of the label is 8.
        ("config: config\n    prefix: 'x'", "takes no `prefix`"),
        ("skip_validation: True", "needs `config:`"),
    ],
)
def test_a_module_keeps_labels_as_typed_and_explains_what_it_cannot_do(sheet_lab, lines, said):
    config = sheet_lab / "lab.yaml"
    config.write_text(config.read_text().replace("  faces:\n", "  faces:\n    subjects: [010]\n"))
    (sheet_lab / "Snakefile").write_text(
        f"configfile: 'lab.yaml'\nmodule m:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        f"    {lines}\nuse rule * from m\n"
    )
    refused = snakemake(sheet_lab, "--dry-run", root=sheet_lab, check=False)
    assert refused.returncode == 1 and "Traceback" not in refused.output
    assert said in refused.output


def test_python_and_the_workflow_may_lie_under_a_name_with_spaces(sheet_lab, tmp_path):
    home = tmp_path / "My Projects/é's"
    for name in ("config", "envs", "rules", "scripts", "src"):
        shutil.copytree(ROOT / name, home / name)
    shutil.copy(ROOT / "Snakefile", home)
    (home / ".venv").symlink_to(sys.prefix)
    python = home / ".venv" / Path(sys.executable).relative_to(sys.prefix)
    (table := sheet_lab / "results/faces/tables/exclusions.tsv").unlink()
    command = [python, "-m", "snakemake", "--snakefile", home / "Snakefile", "--cores", "1"]
    done = run([*command, table.relative_to(sheet_lab), *LAB], sheet_lab, env=CLEAN)
    assert job_counts(done.output) == {"analysis__exclusions": 1}
    assert table.exists()
