# Event-related ICA: networks from each voxel's deconvolved responses.

from mnemoflow.eica.data import inputs as eica_inputs
from mnemoflow.eica import settings as eica_settings

eica = flow.method("eica")


rule eica__deconvolve:
    """Estimate one subject's event-related responses."""
    input:
        plan=eica.plan,
        data=eica.data,
    output:
        responses=eica.work("sub-{unit}_responses.npz"),
    log:
        eica.log("deconvolve", "{unit}"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=3),
        runtime=minutes(10, per_input_gb=10),
    params:
        step=eica.step("deconvolve", "variant", "fwhm_mm", *eica_settings.DESIGN_KEYS),
    script:
        "../scripts/eica/deconvolve.py"


rule eica__reduce:
    """Stack the whitened responses, choose the order and reduce them by PCA."""
    input:
        responses=eica.each(rules.eica__deconvolve.output.responses),
    output:
        scores=eica.work("scores.npz"),
        order=eica.table("order"),
        mask=eica.map("desc-group_mask"),
    log:
        eica.log("reduce"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=1),
        runtime=minutes(10, per_input_gb=10),
    params:
        step=eica.step("reduce", "variant", "order", "max_order"),
    script:
        "../scripts/eica/reduce.py"


rule eica__icasso:
    """Do one job's share of the FastICA runs."""
    input:
        scores=rules.eica__reduce.output.scores,
    output:
        runs=eica.work("chunk-{chunk}_ica.npz"),
    log:
        eica.log("icasso", "{chunk}"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(600, per_input_mb=5),
        runtime=minutes(15, per_input_gb=600),
    params:
        step=eica.step("icasso", "icasso", "jobs"),
    script:
        "../scripts/eica/icasso.py"


rule eica__components:
    """Cluster the FastICA runs into components, and give each its time courses."""
    input:
        responses=eica.each(rules.eica__deconvolve.output.responses),
        scores=rules.eica__reduce.output.scores,
        runs=eica.each(rules.eica__icasso.output.runs, chunk=lambda a: range(a.settings.jobs)),
    output:
        networks=eica.work("networks.npz"),
        maps=eica.map("desc-components_stat"),
        design=eica.table("design"),
        convergence=eica.table("convergence"),
        stability=eica.table("stability"),
        time_courses=eica.table("time_courses"),
    log:
        eica.log("components"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(2000, per_input_mb=0.5),
        runtime=minutes(10, per_input_gb=2),
    params:
        step=eica.step("components", "variant", "factors", *eica_settings.BASIS_KEYS),
    script:
        "../scripts/eica/components.py"


rule eica__statistics:
    """Test the time courses, measure their shapes and correlate them with covariates."""
    input:
        networks=rules.eica__components.output.networks,
        design=rules.eica__components.output.design,
        participants=eica.pick(lambda a: eica_inputs.covariate_files(a.source, a.settings)),
    output:
        components=eica.table("components"),
        follow_ups=eica.table("follow_ups"),
        curves=eica.table("curves"),
        shapes=eica.table("shapes"),
        scores=eica.table("scores"),
        correlations=eica.table("correlations"),
        reference=eica.table("reference"),
    log:
        eica.log("statistics"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=1),
        runtime=minutes(10, per_input_gb=20),
    params:
        step=eica.step(
            "statistics",
            "variant",
            "factors",
            "group_column",
            "min_stability",
            "alpha",
            "covariates",
            "integral_s",
            "bootstrap_samples",
            "event_duration_s",
            *eica_settings.BASIS_KEYS,
        ),
    script:
        "../scripts/eica/statistics.py"


rule eica__maps:
    """Map each subject's components by dual regression, and threshold the significant ones."""
    input:
        responses=eica.each(rules.eica__deconvolve.output.responses),
        networks=rules.eica__components.output.networks,
        maps=rules.eica__components.output.maps,
        components=rules.eica__statistics.output.components,
    output:
        thresholded=eica.work("thresholded.npz"),
        clusters=eica.table("clusters"),
    log:
        eica.log("maps"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=1),
        runtime=minutes(10, per_input_gb=5),
    params:
        step=eica.step("maps", "variant", "factors", "group_column", "alpha", "voxel_p"),
    script:
        "../scripts/eica/maps.py"


rule eica__figures:
    """Draw the figures from the saved tables and maps."""
    input:
        order=rules.eica__reduce.output.order,
        networks=rules.eica__components.output.networks,
        convergence=rules.eica__components.output.convergence,
        components=rules.eica__statistics.output.components,
        follow_ups=rules.eica__statistics.output.follow_ups,
        curves=rules.eica__statistics.output.curves,
        shapes=rules.eica__statistics.output.shapes,
        scores=rules.eica__statistics.output.scores,
        correlations=rules.eica__statistics.output.correlations,
        reference=rules.eica__statistics.output.reference,
        thresholded=rules.eica__maps.output.thresholded,
    output:
        networks=eica.figure("networks"),
        interactions=eica.figure("interactions"),
        composites=eica.figure("composites"),
        covariates=eica.figure("covariates"),
        shapes=eica.figure("shapes"),
        decomposition=eica.figure("decomposition"),
    log:
        eica.log("figures"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=3),
        runtime=minutes(15, per_input_gb=60),
    params:
        step=eica.step("figures"),
    script:
        "../scripts/eica/figures.py"


rule eica__summary:
    """List the runs, state the findings, judge the claims and write the methods paragraph."""
    input:
        plan=eica.plan,
        order=rules.eica__reduce.output.order,
        networks=rules.eica__components.output.networks,
        convergence=rules.eica__components.output.convergence,
        components=rules.eica__statistics.output.components,
        curves=rules.eica__statistics.output.curves,
        shapes=rules.eica__statistics.output.shapes,
        correlations=rules.eica__statistics.output.correlations,
        clusters=rules.eica__maps.output.clusters,
        calibration=eica.calibration,
    output:
        summary=eica.summary,
        runs=eica.table("runs"),
    log:
        eica.log("summary"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=4),
        runtime=minutes(10, per_input_gb=5),
    params:
        step=eica.step("summary", "*"),
    script:
        "../scripts/eica/summary.py"


eica.want(rules.eica__figures.output, rules.eica__statistics.output)
