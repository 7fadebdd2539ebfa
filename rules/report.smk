# Gather the analyses into the claims table, the report and the RO-Crate.


rule analysis__exclusions:
    """List what the steps of an analysis left out."""
    input:
        checked=rules.analysis__check.output.checked,
        findings=analysis.pick(lambda a: flow.findings(a.name, figures=False)),
    output:
        exclusions=analysis.table("exclusions"),
    log:
        analysis.log("exclusions"),
    localrule: True
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(500, per_input_mb=0.01),
        runtime=minutes(5),
    params:
        step=analysis.step("exclusions"),
    script:
        "../scripts/analysis/exclusions.py"


rule report__page:
    """Write the claims table, the report and the RO-Crate."""
    input:
        results=lambda wildcards: flow.selected_targets(),
    output:
        page=flow.results / "index.html",
        claims=multiext(str(flow.results / "claims"), ".tsv", ".json"),
        config=flow.results / "provenance/config.json",
        crate=flow.results / "provenance/ro-crate-metadata.json",
    log:
        flow.results / "logs/report.log",
    localrule: True
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=0.01),
        runtime=minutes(10),
    params:
        step=flow.report_step("page"),
    script:
        "../scripts/report/page.py"
