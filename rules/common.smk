# Load the config, and record each analysis's inputs.

import sys
from pathlib import Path

# A checkout uses its own source, whether or not the package is installed.
sys.path.insert(0, str(Path(str(workflow.current_basedir)).parent / "src"))

from mnemoflow.workflow.flow import Flow
from mnemoflow.workflow.resources import memory, minutes

flow = Flow(workflow)
analysis = flow.method("analysis")
workflow.global_wildcard_constraints(**flow.constraints())


rule analysis__check:
    """Record the state of an analysis's inputs, and what checking them found."""
    input:
        data=analysis.data,
    output:
        checked=analysis.work("checked.json"),
    log:
        analysis.log("check"),
    priority: 10
    conda:
        "../envs/ieeg.yaml"
    threads: 1
    resources:
        mem_mb=memory(2000, per_input_mb=0.01),
        runtime=minutes(10),
    params:
        step=analysis.step("check", "*", modules=lambda a: [a.inputs_module_name]),
    script:
        "../scripts/analysis/check.py"
