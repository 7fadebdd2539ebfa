# False positives and power on an analysis's own data, where it has the setting `calibrate`.

from mnemoflow.calibrate.data import inputs as calibrate_inputs
from mnemoflow.io.units import batch_numbers
from mnemoflow.workflow.resources import memory_for_largest


rule analysis__calibration_patches:
    """Cut some units' recordings to the patch that is calibrated."""
    input:
        plan=analysis.plan,
        data=analysis.data,
        made=analysis.pick(calibrate_inputs.made_files),
    output:
        patches=analysis.work("batch-{batch}_patches.npz"),
    log:
        analysis.log("calibration_patches", "{batch}"),
    conda:
        "../envs/ieeg.yaml"
    threads: 1
    resources:
        mem_mb=memory_for_largest(2000, per_input_mb=4),
        runtime=minutes(15, per_input_gb=10),
    params:
        step=analysis.step(
            "calibration_patches",
            settings=calibrate_inputs.setting_names,
            modules=calibrate_inputs.reader_names,
        ),
    script:
        "../scripts/analysis/calibration_patches.py"


rule analysis__calibration_sets:
    """Make and analyse one job's share of the null and planted data sets."""
    input:
        plan=analysis.plan,
        patches=analysis.each(
            rules.analysis__calibration_patches.output.patches,
            batch=lambda a: batch_numbers(a.units),
        ),
        made=analysis.pick(calibrate_inputs.made_files),
    output:
        sets=analysis.work("chunk-{chunk}_calibration.json"),
    log:
        analysis.log("calibration_sets", "{chunk}"),
    conda:
        "../envs/ieeg.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=3),
        runtime=minutes(analysis.pick(calibrate_inputs.chunk_minutes), per_input_gb=10),
    params:
        step=analysis.step(
            "calibration_sets",
            settings=calibrate_inputs.setting_names,
            modules=calibrate_inputs.reader_names,
        ),
    script:
        "../scripts/analysis/calibration_sets.py"


rule analysis__calibration:
    """Count the positive data sets, and warn of rates that are too high."""
    input:
        sets=analysis.each(
            rules.analysis__calibration_sets.output.sets, chunk=calibrate_inputs.chunks
        ),
    output:
        table=analysis.table("calibration"),
        account=analysis.work("calibration.json"),
    log:
        analysis.log("calibration"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(800, per_input_mb=10),
        runtime=minutes(5),
    params:
        step=analysis.step("calibration"),
    script:
        "../scripts/analysis/calibration.py"


rule analysis__calibration_figure:
    """Draw the false-positive rates and the power curves."""
    input:
        table=rules.analysis__calibration.output.table,
        account=rules.analysis__calibration.output.account,
    output:
        figure=analysis.figure("calibration"),
    log:
        analysis.log("calibration_figure"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(800, per_input_mb=10),
        runtime=minutes(5),
    params:
        step=analysis.step("calibration_figure"),
    script:
        "../scripts/analysis/calibration_figure.py"


analysis.want(
    rules.analysis__calibration.output.table,
    rules.analysis__calibration_figure.output,
    when=calibrate_inputs.is_calibrated,
)
