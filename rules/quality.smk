# Each subject's data quality, for every analysis that reads fMRI runs.

from mnemoflow.io.units import batch_numbers
from mnemoflow.quality.data import inputs as quality_inputs
from mnemoflow.workflow.resources import memory_for_largest


rule analysis__measure_quality:
    """Measure motion, temporal SNR, coverage and the response to the events in some subjects."""
    input:
        plan=analysis.plan,
        data=analysis.data,
        atlas=analysis.pick(quality_inputs.made_atlas),
    output:
        measures=analysis.work("batch-{batch}_quality.npz"),
    log:
        analysis.log("measure_quality", "{batch}"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory_for_largest(1500, per_input_mb=4),
        runtime=minutes(10, per_input_gb=3),
    params:
        step=analysis.step(
            "measure_quality",
            settings=quality_inputs.setting_names,
            modules=lambda a: [quality_inputs.reader_name(a.settings.method)],
        ),
    script:
        "../scripts/analysis/measure_quality.py"


rule analysis__quality:
    """Flag the outliers, and draw the overview and each subject's picture."""
    input:
        plan=analysis.plan,
        measures=analysis.each(
            rules.analysis__measure_quality.output.measures,
            batch=lambda a: batch_numbers(a.units),
        ),
    output:
        table=analysis.table("quality"),
        overview=analysis.figure("quality"),
    log:
        analysis.log("quality"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=2),
        runtime=minutes(20, per_input_gb=20),
    params:
        step=analysis.step("quality"),
    script:
        "../scripts/analysis/quality.py"


analysis.want(rules.analysis__quality.output, when=quality_inputs.reads_runs)
