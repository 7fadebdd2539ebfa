"""Write the claims table, the report and the RO-Crate."""

from typing import TYPE_CHECKING

from mnemoflow.io.files import save_json
from mnemoflow.provenance._agreement import require_agreement
from mnemoflow.provenance._scripts import restore_scripts
from mnemoflow.provenance._tidy import set_aside_superseded
from mnemoflow.provenance.crate import save_crate
from mnemoflow.provenance.records import FORMAT_VERSION, Graph
from mnemoflow.report._bids import save_bids_views
from mnemoflow.report.contents import gather_section, save_claims
from mnemoflow.report.notices import notices
from mnemoflow.report.page import save_page
from mnemoflow.report.viewer import save_viewer_files
from mnemoflow.workflow.step import step

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with step(snakemake) as job:
    graph = Graph.load(job.results)
    targets = job.params["targets"]
    require_agreement(graph, targets, job.config)
    steps = graph.behind(name for names in targets.values() for name in names)
    set_aside_superseded(job.results, graph, steps)
    restore_scripts(job.results, job.root, steps)
    sections = [gather_section(job.results, graph, *item) for item in targets.items()]
    save_claims(sections, job.output("claims"))
    resolved = {"format_version": FORMAT_VERSION, "config": job.config, "targets": targets}
    save_json(resolved, job.output("config"))
    save_crate(steps, job.results, job.root, job.output("crate"))
    save_bids_views(job.results, sections)
    remarks = notices(job.results, targets, job.config["analyses"], job.params.get("missing"))
    maps = save_viewer_files(job.results, {section.name: section.maps for section in sections})
    save_page(sections, remarks, job.output("page"), maps)
