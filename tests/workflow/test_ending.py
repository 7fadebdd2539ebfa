"""What a finished run says of the data's quality."""

import pandas as pd

from mnemoflow.io.files import save_json
from mnemoflow.io.tables import save_table
from mnemoflow.workflow.ending import findings_lines


def test_flagged_subjects_are_counted_and_the_first_is_named(tmp_path):
    table = pd.DataFrame({"subject": ["01", "02", "03"], "flags": [None, "motion", "coverage"]})
    columns = {"subject": "Subject label", "flags": "What is amiss"}
    targets = {}
    for name, rows in (("moved", table), ("still", table.head(1))):
        save_json({"simulated": False}, tmp_path / name / "summary.json")
        save_table(rows, tmp_path / name / "tables/quality.tsv", columns=columns, description="")
        targets[name] = [f"{name}/tables/quality.tsv"]
    (tmp_path / "provenance/steps").mkdir(parents=True)
    assert [line for line in findings_lines(tmp_path, targets) if "quality" in line] == [
        "  quality: 2 subjects flagged in moved/tables/quality.tsv. Subject 02: motion"
    ]
