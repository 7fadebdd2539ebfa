"""Numbers in sentences, and kinds of messages."""

import json
import re

import pandas as pd
import pytest

from mnemoflow.report.exclusions import sum_exclusions
from mnemoflow.report.findings import number, p_value, series
from mnemoflow.report.kinds import by_kind


@pytest.mark.parametrize(
    ("p", "level", "text"),
    [
        (0.0499, 0.05, "p = 0.0499"),
        (0.05004, 0.05, "p = 0.05004"),
        (0.05, 0.05, "p = 0.050"),
        (0.0, 0.05, "p < 0.001"),
        (0.0005, 0.0001, "p = 0.00050"),
        (1.0, 0.05, "p > 0.99"),
    ],
)
def test_a_p_is_never_rounded_onto_its_level(p, level, text):
    assert p_value(p, level) == text


def test_numbers_and_series():
    values = (-0.0, -0.01234, 99.96, 12345.6, float("nan"))
    assert [number(value) for value in values] == ["0.00", "−0.0123", "100", "12,346", "n/a"]
    assert [series(range(n), most=2) for n in (1, 3, 5)] == ["0", "0, 1 and 2", "0, 1 and 3 more"]


KINDS = [
    ["/my data/a.nii.gz: has no StartTime.", "/b/sub-02.nii: has no StartTime."],
    ["/a/x.tsv, line 3: repeats a row.", "/b/y.tsv, line 70: repeats a row."],
    ["Subject ann has no mask. Using 5 voxels.", "Subject 02 has no mask. Using 1 voxel."],
    ["sub-ann_task-a has one class.", "sub-bo_task-b_run-2 has one class."],
    ["1 run was dropped.", "1,200 runs were dropped."],
    ["The items 'a' differ in case.", "The items 'b', 'c d' and 3 more differ in case."],
    ["Model within_item: 3 samples failed.", "Model between_item: 5 samples failed."],
    ["a.tsv: `train.positive` lists 'x', which no event has."],
    ["a.tsv: `train.negative` lists 'x', which no event has."],
    ["Lower `motion6`."],
    ["Lower `motion24`."],
    ["No subject has two lists."],
    ["No subject has two runs."],
    ["Latencies are 1.5 s too early."],
    ["Latencies are 1.5 s too late."],
]


def test_messages_group_by_what_they_say_and_none_is_lost():
    firsts, others = [kind[0] for kind in KINDS], [text for kind in KINDS for text in kind[1:]]
    assert by_kind([*firsts, *others, *firsts]) == KINDS


def test_exclusions_keep_each_items_own_reason():
    rows = [("subject", "01", "no 'age'"), ("subject", "02", "no 'iq'"), ("run", "r", "no 'age'")]
    subjects, runs = sum_exclusions(pd.DataFrame(rows, columns=["level", "item", "reason"]))
    assert subjects.items == {"no 'age'": ["01"], "no 'iq'": ["02"]}
    assert (runs.level, runs.entries) == ("run", 1)


@pytest.mark.parametrize("fixture", ["demo", "demo_published"])
def test_every_analysis_of_the_demo_has_findings_without_holes(request, fixture):
    summaries = sorted(request.getfixturevalue(fixture).glob("*/summary.json"))
    assert len(summaries) > 4
    for path in summaries:
        findings = json.loads(path.read_text())["findings"]
        assert findings[0]["outcome"] == "context"
        for finding in findings:
            assert not re.search(r"\bnan\b|n/a|None|\(s\)|p = 1\b", finding["text"]), path
            assert finding["outcome"] != "found" or "uncorrected" not in finding["text"], path
        if fixture == "demo":
            has_effect = path.parent.name != "cmr_recall"
            assert any(finding["outcome"] == "found" for finding in findings) == has_effect, path
