"""The config file: read as typed, with every fault in one message."""

import re
from pathlib import Path

import pytest

from mnemoflow import notes
from mnemoflow.errors import InputError
from mnemoflow.workflow.analysis import Analysis
from mnemoflow.workflow.config import load_config

DATASETS = "datasets: {words: {sample: Morton2013}}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, encoding="utf-8", **overrides):
        Path("lab.yaml").write_bytes(text.encode(encoding))
        return load_config([Path("lab.yaml")], overrides)

    return load


def analysis(settings=""):
    return f"{DATASETS}analyses:\n  fit: {{method: cmr, dataset: words, {settings}}}\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_labels_stay_as_typed(load, encoding):
    text = analysis("subjects: [01, 08, 010, 10, 1.10, 1e3, 0x1F, no, NULL, 12:30, é]")
    subjects = load(text.replace("\n", "\r\n"), encoding).analyses["fit"].subjects
    assert subjects == ["01", "08", "010", "10", "1.10", "1e3", "0x1F", "no", "NULL", "12:30", "é"]


def test_subjects_are_matched_as_typed(load):
    settings = load(analysis("subjects: [010, sub-01]")).analyses["fit"]
    with notes.recording() as seen:
        assert settings.choose(["01", "8", "10", "010"]) == ["01", "010"]
    assert [exclusion.item for exclusion in seen.exclusions] == ["8", "10"]
    with pytest.raises(InputError, match="names '010', but the data have '01', '8', '10'"):
        settings.choose(["01", "8", "10"])


def test_overrides_and_merge_keys(load):
    text = f"{DATASETS}seed: 010\nanalyses:\n  a: &a {{method: cmr, dataset: words}}\n"
    config = load(text + "  b: {<<: *a, variant: published}\n", results="elsewhere")
    assert (config.seed, config.results) == (10, Path("elsewhere"))
    assert [settings.variant for settings in config.analyses.values()] == ["strict", "published"]


ALIAS_BOMB = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 8)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            analysis("varient: strict"),
            "analyses.fit: unknown setting 'varient'. Did you mean 'variant'?",
        ),
        (analysis("variant: paper"), "analyses.fit.variant: should be 'strict' or 'published'"),
        (analysis().replace("cmr", "crm"), "Did you mean 'cmr'?"),
        (analysis().replace("dataset: words", "dataset: word"), "Did you mean 'words'?"),
        (analysis().replace("method: cmr,", ""), "needs `method`"),
        (analysis().replace("fit", "logs"), "'logs' cannot be a name"),
        (analysis().replace("fit", "../fit"), "cannot be a name"),
        (analysis() + "  fit: {}\n", "line 4: 'fit' is given twice"),
        (analysis() + "sede: 2\n", "Did you mean 'seed'?"),
        (analysis() + "results: '{out}'\n", "braces"),
        (analysis().replace("sample: Morton2013", "space: MNI"), "needs one of 'bids'"),
        (analysis().replace("2013", "2013, bids: x"), "`sample` stands alone"),
        (DATASETS, "analyses: needs at least one entry"),
        ("analyses:\n\tfit: {}\n", "line 2: is not valid YAML"),
        ("- a list\n", "must hold `datasets:`"),
        ("a: &a [*a]\n", "passes the limit"),
        (ALIAS_BOMB, "passes the limit"),
        ("#" * 1_100_000, "limit of 1 MB"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_fault_is_named_with_its_file(load, text, message):
    with pytest.raises(InputError, match=f"^lab.yaml.*{re.escape(message)}"):
        load(text)


def test_all_faults_come_in_one_message(load):
    with pytest.raises(InputError, match=r"(?s)2 problems.*seed.*variant"):
        load(analysis("variant: 3") + "seed: -1\n")


def test_paths(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "mes données.csv").write_text("x")
    text = analysis().replace("sample: Morton2013", "recall_table: ~/mes données.csv")
    found = Analysis("fit", load(text))
    found.require_paths()
    assert found.source.recall_table == tmp_path / "mes données.csv"
    assert not found.source.simulated
    with pytest.raises(InputError, match=r"datasets.words.recall_table: .*absent.csv: no such"):
        Analysis("fit", load(text.replace("mes données", "absent"))).require_paths()


def test_a_copy_of_simulated_data_is_still_simulated(load, tmp_path):
    (tmp_path / "copy/beh").mkdir(parents=True)
    (tmp_path / "copy/SIMULATED.txt").write_text("x")
    config = load(analysis().replace("sample: Morton2013", "bids: copy/beh"))
    assert Analysis("fit", config).source.simulated


def test_a_step_sees_only_the_settings_that_rerun_it(load):
    settings = load(analysis()).analyses["fit"]._only(["variant"])
    assert settings.variant == "strict"
    with pytest.raises(RuntimeError, match="does not list it"):
        _ = settings.subjects
