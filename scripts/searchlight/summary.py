"""State the findings, judge the claims and write the methods paragraph."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import load_arrays, load_json
from mnemoflow.io.tables import load_table
from mnemoflow.report.summary import save_summary
from mnemoflow.searchlight.data.work import load_test_tr
from mnemoflow.searchlight.output.claims import planted_claims
from mnemoflow.searchlight.output.findings import findings
from mnemoflow.searchlight.output.text import citations, methods_text
from mnemoflow.searchlight.settings import SearchlightSettings, wanted_contrasts
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    settings, claims = job.settings(SearchlightSettings), []
    if job.source.truth and (planted := job.source.truth / "searchlight.npz").exists():
        maps = {name: job.inputs(name) for name in ("accuracy", "d_rl", "d_studied")}
        maps["clusters"] = job.inputs("labels")
        tests = load_table(job.input("behavior_tests"))
        claims = planted_claims(load_arrays(planted), maps, tests, settings)
    names = ["accuracy_table", "behavior", "trials", "clusters", "control"]
    names += ["accuracy_clusters", "regions", "runs"]
    paths = [path for name in names for path in job.inputs(name)]
    tables = {path.stem: load_table(path) for path in paths}
    untested = load_json(job.input("untested")) if settings.test else {}
    controls = load_arrays(job.input("control_shown")) if wanted_contrasts(settings) else {}
    tr_s = load_test_tr(job.input("runs"), settings.test)
    text = methods_text(settings, tables, untested, controls, tr_s)
    found = findings(settings, tables, untested, controls, tr_s)
    save_summary(job, claims=claims, methods=text, citations=citations(settings), findings=found)
