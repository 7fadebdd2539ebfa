"""Results in format version 1 must open in every later release. Never edit these records."""

import hashlib
import json

from mnemoflow.io.tables import load_table
from mnemoflow.provenance.audit import audit
from mnemoflow.provenance.trace import trace

FILES = {
    "recall.csv": "subject,list\n1,1\n",
    "results/words/tables/fit.tsv": "model\tneg_log_likelihood\n'=x\t1.5\nbaseline\tn/a\n",
    "results/words/tables/fit.json": """{
        "_table": {"description": "Fits.", "analysis": "words", "variant": "strict",
                   "simulated": false, "format_version": 1},
        "model": {"Description": "The model.", "Format": "string"},
        "neg_log_likelihood": {"Description": "Its misfit.", "Format": "number"}}""",
    "results/provenance/code/cmr_fit.0123456789ab.py.txt": "pass\n",
}


def entry(name):
    checksum = hashlib.sha256(FILES[name].encode()).hexdigest()
    return {"path": name.removeprefix("results/"), "sha256": checksum, "bytes": len(FILES[name])}


RAW = {**entry("recall.csv"), "path": "/study/recall.csv", "from_results": "../recall.csv"}
RECORD = {
    "format_version": 1,
    "step": "words/cmr__fit",
    "rule": "cmr__fit",
    "analysis": "words",
    "wildcards": {"cmr": "words"},
    "simulated": False,
    "settings": {"variant": "strict"},
    "seed": 7,
    "script": "scripts/cmr/fit.py",
    "script_copy": entry("results/provenance/code/cmr_fit.0123456789ab.py.txt"),
    "code_hash": "0" * 64,
    "trigger": "0" * 16,
    "inputs": [RAW],
    "outputs": [entry("results/words/tables/fit.json"), entry("results/words/tables/fit.tsv")],
    "exclusions": [{"level": "list", "item": "3", "reason": "no study events"}],
    "warnings": [],
    "git": {"commit": "0" * 40, "modified": False},
    "packages": {"mnemoflow": "0.1.0", "python": "3.11.7"},
    "host": "node",
    "platform": "Linux x86_64",
    "slurm_job_id": None,
    "threads": 1,
    "peak_memory_mb": 100,
    "started": "2026-01-01T00:00:00.000000+00:00",
    "ended": "2026-01-01T00:00:01.000000+00:00",
    "seconds": 1.0,
}


def test_format_1_opens_whole(tmp_path):
    record = {"results/provenance/steps/words/cmr__fit.json": json.dumps(RECORD)}
    for name, text in (FILES | record).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    table = tmp_path / "results/words/tables/fit.tsv"
    found = audit(tmp_path / "results")
    assert (found.files, found.faults) == (len(FILES), [])
    assert str(tmp_path / "recall.csv") in list(trace(table))[-1]
    assert load_table(table).fillna(0).to_numpy().tolist() == [["=x", 1.5], ["baseline", 0]]
