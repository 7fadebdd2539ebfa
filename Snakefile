# mnemoflow: five analyses of episodic memory. See README.md.

from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"
include: "rules/datasets.smk"


for method in flow.methods:

    include: f"rules/{method}.smk"


include: "rules/quality.smk"
include: "rules/calibrate.smk"
include: "rules/report.smk"


rule all:
    """Run every analysis in the config, and write the report."""
    default_target: True
    input:
        rules.report__page.output,


for name in flow.analyses:

    rule:
        name:
            name
        input:
            flow.analysis_target(name),
            rules.report__page.output,


flow.finish_loading()
