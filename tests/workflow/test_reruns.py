"""A change reruns what depends on it, and nothing else."""

import os
import shutil
from pathlib import Path

import pytest
import yaml

from mnemoflow.provenance.records import Graph
from mnemoflow.workflow.registry import METHODS
from tests.running import ROOT, job_counts, mnemoflow, result_bytes, snakemake

LAB = ("--configfile", "lab.yaml")
GATHERING = {"all", "report__page", "analysis__exclusions"}


@pytest.fixture
def checkout(tmp_path):
    """A copy of the workflow that a test may edit."""
    for name in ("config", "envs", "rules", "scripts", "src"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy2(ROOT / "Snakefile", tmp_path)
    return tmp_path


def after_editing(demo, checkout, name):
    with (checkout / name).open("a") as module:
        module.write("\n# An edit.\n")
    return snakemake(demo.parent, "--dry-run", root=checkout).output


def edit_analysis(lab, **changes):
    config = yaml.safe_load((lab / "lab.yaml").read_text())
    config["analyses"]["networks"] |= changes
    (lab / "lab.yaml").write_text(yaml.safe_dump(config))


def test_restyling_reruns_only_figures_and_the_report(demo, checkout):
    rules = set(job_counts(after_editing(demo, checkout, "src/mnemoflow/plotting/style.py")))
    drawing = {
        record["rule"]: {Path(entry["path"]).parent.name for entry in record["outputs"]}
        for record in Graph.load(demo).records
        if any(entry["path"].endswith(".png") for entry in record["outputs"]) and record["analysis"]
    }
    assert rules == {*drawing, "report__page", "all"}
    # To spare the start of a job, the step that draws the quality also tabulates it.
    assert drawing.pop("analysis__quality") == {"figures", "tables", "quality"}
    assert drawing.pop("reinstatement__recording_figures") == {"figures", "quality"}
    assert set().union(*drawing.values()) == {"figures"}


def test_editing_a_kernel_reruns_only_its_method(demo, checkout):
    rules = set(job_counts(after_editing(demo, checkout, "src/mnemoflow/searchlight/solver.py")))
    assert "searchlight__train" in rules
    assert {rule.partition("__")[0] for rule in rules - GATHERING}.intersection(METHODS) == {
        "searchlight"
    }
    assert "dataset__simulate" not in rules


def test_a_setting_reruns_only_the_steps_that_read_it(lab):
    edit_analysis(lab, alpha=0.01)
    rules = job_counts(snakemake(lab, "--dry-run", *LAB).output)
    assert "eica__statistics" in rules
    assert not {"eica__deconvolve", "eica__reduce", "eica__icasso"}.intersection(rules)
    assert not {"analysis__measure_quality", "analysis__quality"}.intersection(rules)


def test_settings_are_followed_without_snakemakes_history(lab):
    shutil.rmtree(lab / ".snakemake")
    assert "Nothing to be done" in snakemake(lab, *LAB).output
    edit_analysis(lab, order=2)
    rules = job_counts(snakemake(lab, "--dry-run", *LAB).output)
    assert "eica__reduce" in rules
    assert "eica__deconvolve" not in rules


def test_a_copied_folder_follows_its_subjects_and_a_dry_run_changes_nothing(lab):
    table = shutil.copytree(lab / "results", lab / "copy") / "networks/tables/order.tsv"
    modified = table.stat().st_mtime_ns
    edit_analysis(lab, exclude_subjects=["03", "04"])
    rules = job_counts(snakemake(lab, "--dry-run", *LAB, "--config", "results=copy").output)
    assert "eica__reduce" in rules
    assert "eica__deconvolve" not in rules
    assert table.stat().st_mtime_ns == modified


def test_the_report_keeps_other_analyses_while_they_hold(lab):
    config = yaml.safe_load((lab / "lab.yaml").read_text())
    (lab / "recall.csv").write_text(
        "subject,list,trial_type,position,item\n"
        + "".join(f"1,{n},study,{i},w{i}\n" for n in range(1, 13) for i in range(1, 6))
        + "".join(f"1,{n},recall,{i},w{i + n % 3}\n" for n in range(1, 13) for i in (1, 2))
    )
    config["datasets"]["words"] = {"recall_table": "recall.csv"}
    config["analyses"]["fit"] = {"method": "cmr", "dataset": "words", "starts": 1}

    def page_after(*targets):
        (lab / "lab.yaml").write_text(yaml.safe_dump(config))
        snakemake(lab, *targets, *LAB)
        return (lab / "results/index.html").read_text()

    assert 'id="analysis-networks"' in page_after("fit")
    config["analyses"]["networks"]["order"] = 2
    page = page_after("fit")
    assert 'id="analysis-networks"' not in page
    assert "out of date: networks" in page
    shutil.rmtree(lab / "results/networks")
    mnemoflow(lab, "audit", "results")


def test_adding_a_subject_leaves_the_others_alone(lab):
    edit_analysis(lab, exclude_subjects=[])
    rules = job_counts(snakemake(lab, *LAB).output)
    assert (rules["eica__deconvolve"], rules["eica__reduce"]) == (1, 1)
    assert (lab / "results/networks/quality/04.png").exists()
    mnemoflow(lab, "audit", "results")


def test_a_file_replaced_by_an_older_one_is_noticed(lab):
    events = min(lab.glob("my data/**/sub-02*_events.tsv"))
    events.write_text("\n".join(events.read_text().splitlines()[:-1]) + "\n")
    os.utime(events, (1e9, 1e9))
    assert job_counts(snakemake(lab, "--dry-run", *LAB).output)["eica__deconvolve"] == 1


def test_bad_input_gets_one_message_and_leaves_results_whole(lab):
    before = result_bytes(lab / "results")
    events = min(lab.glob("my data/**/sub-02*_events.tsv"))
    events.write_text(events.read_text().replace("onset", "start", 1))
    failed = snakemake(lab, *LAB, check=False)
    assert failed.returncode == 1
    assert failed.output.count(f"{events.name}: has no column 'onset'") == 1
    assert "Traceback" not in failed.output
    assert result_bytes(lab / "results") == before
    checked = mnemoflow(lab, "check", "lab.yaml", check=False)
    assert checked.returncode == 1
    assert events.name in checked.output
