# Feature-specific reactivation: from images and BOLD, or from a table of ranks, to recognition.

from mnemoflow.encoding.data._demands import feature_memory_mb, feature_minutes
from mnemoflow.encoding.data.inputs import feature_environment, has_features, has_images, has_shifts
from mnemoflow.io.fmri.settings import FMRI_KEYS

encoding = flow.method("encoding")


rule encoding__features:
    """Compute the features of every image and video frame, once for all subjects."""
    input:
        dataset=encoding.dataset,
    output:
        features=encoding.work("features.npz"),
        layers=encoding.table("layers"),
    log:
        encoding.log("features"),
    conda:
        encoding.pick(feature_environment)
    threads: 1
    resources:
        mem_mb=memory(encoding.pick(feature_memory_mb), per_input_mb=0),
        runtime=minutes(encoding.pick(feature_minutes), per_input_gb=0),
    params:
        step=encoding.step("features", "stimuli", "features", "video"),
    script:
        "../scripts/encoding/features.py"


rule encoding__decode:
    """Estimate one subject's responses, fit the encoding models and decode recall."""
    input:
        plan=encoding.plan,
        data=encoding.data,
        features=encoding.each(rules.encoding__features.output.features, when=has_features),
    output:
        decoded=encoding.work("sub-{unit}_decoded.npz"),
    log:
        encoding.log("decode", "{unit}"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(3000, per_input_mb=1),
        runtime=minutes(120, per_input_gb=60),
    params:
        step=encoding.step(
            "decode",
            *FMRI_KEYS,
            "variant",
            "features",
            "encoding",
            "retrieval",
            "video",
            "recognition",
            "regions",
            "fwhm_mm",
            "high_pass_s",
            "response",
            "lag_s",
            "standardize",
            "fit",
        ),
    script:
        "../scripts/encoding/decode.py"


rule encoding__gather:
    """Tabulate the subjects' runs, parcels and prediction accuracy."""
    input:
        plan=encoding.plan,
        decoded=encoding.each(rules.encoding__decode.output.decoded, when=has_images),
    output:
        accuracy=encoding.table("prediction_accuracy"),
        ceiling=encoding.table("noise_ceiling"),
        variance=encoding.table("unique_variance"),
        parcels=encoding.table("parcels"),
        runs=encoding.table("runs"),
    log:
        encoding.log("gather"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=2),
        runtime=minutes(20, per_input_gb=10),
    params:
        step=encoding.step("gather", *FMRI_KEYS, "features", "statistics"),
    script:
        "../scripts/encoding/gather.py"


rule encoding__ranks:
    """Make the table of ranks, from the subjects' decoding or from the user's table."""
    input:
        plan=encoding.plan,
        table=encoding.pick(lambda a: a.source.rank_table or []),
        decoded=encoding.each(rules.encoding__decode.output.decoded, when=has_images),
    output:
        ranks=encoding.table("ranks"),
        recognition=encoding.table("recognition"),
        similarity=encoding.work("similarity.json"),
    log:
        encoding.log("ranks"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=20),
        runtime=minutes(10, per_input_gb=20),
    params:
        step=encoding.step(
            "ranks", "subjects", "exclude_subjects", "recognition", "table_levels", "features"
        ),
    script:
        "../scripts/encoding/ranks.py"


rule encoding__statistics:
    """Test mean reactivation, and relate reactivation to recognition."""
    input:
        ranks=rules.encoding__ranks.output.ranks,
        similarity=rules.encoding__ranks.output.similarity,
    output:
        reactivation=encoding.table("reactivation"),
        subjects=encoding.table("reactivation_by_subject"),
        probes=encoding.table("old_against_lure"),
        coefficients=encoding.table("coefficients"),
        contrasts=encoding.table("contrasts"),
        models=encoding.table("models"),
    log:
        encoding.log("statistics"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=30),
        runtime=minutes(20, per_input_gb=1000),
    params:
        step=encoding.step("statistics", "variant", "statistics"),
    script:
        "../scripts/encoding/statistics.py"


rule encoding__maps:
    """Write each subject's maps of accuracy, noise ceiling and unique variance."""
    input:
        plan=encoding.plan,
        decoded=encoding.each(rules.encoding__decode.output.decoded),
    output:
        shown=encoding.work("maps.npz"),
    log:
        encoding.log("maps"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=2),
        runtime=minutes(20, per_input_gb=20),
    params:
        step=encoding.step("maps", "features"),
    script:
        "../scripts/encoding/maps.py"


rule encoding__accuracy_figure:
    """Draw prediction accuracy and unique variance, by region and by voxel."""
    input:
        accuracy=rules.encoding__gather.output.accuracy,
        ceiling=rules.encoding__gather.output.ceiling,
        variance=rules.encoding__gather.output.variance,
        layers=rules.encoding__features.output.layers,
        shown=rules.encoding__maps.output.shown,
    output:
        figure=encoding.figure("prediction_accuracy"),
        variance=encoding.figure("unique_variance"),
        maps=encoding.figure("accuracy_maps"),
    log:
        encoding.log("accuracy_figure"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        step=encoding.step("accuracy_figure", "statistics"),
    script:
        "../scripts/encoding/accuracy_figure.py"


rule encoding__shifts:
    """Test mean reactivation against circular shifts."""
    input:
        plan=encoding.plan,
        decoded=encoding.each(rules.encoding__decode.output.decoded),
    output:
        table=encoding.table("circular_shifts"),
    log:
        encoding.log("shifts"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=2),
        runtime=minutes(10, per_input_gb=10),
    params:
        step=encoding.step("shifts", "features"),
    script:
        "../scripts/encoding/shifts.py"


rule encoding__shifts_figure:
    """Draw mean reactivation beside its circular shifts."""
    input:
        table=rules.encoding__shifts.output.table,
    output:
        figure=encoding.figure("circular_shifts"),
    log:
        encoding.log("shifts_figure"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=2),
        runtime=minutes(10, per_input_gb=10),
    params:
        step=encoding.step("shifts_figure"),
    script:
        "../scripts/encoding/shifts_figure.py"


rule encoding__figures:
    """Draw reactivation, and the paper's Figures 2 to 5."""
    input:
        reactivation=rules.encoding__statistics.output.reactivation,
        subjects=rules.encoding__statistics.output.subjects,
        probes=rules.encoding__statistics.output.probes,
        contrasts=rules.encoding__statistics.output.contrasts,
        models=rules.encoding__statistics.output.models,
    output:
        reactivation=encoding.figure("reactivation"),
        probes=encoding.figure("old_against_lure"),
        lure_interaction=encoding.figure("figure2_lure_interaction"),
        slopes=encoding.figure("figure3_slopes"),
        between_subjects=encoding.figure("figure4_between_subjects"),
        calcarine=encoding.figure("figure5_calcarine"),
    log:
        encoding.log("figures"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        step=encoding.step("figures", "statistics"),
    script:
        "../scripts/encoding/figures.py"


rule encoding__summary:
    """State the findings, judge the claims and write the methods paragraph."""
    input:
        plan=encoding.plan,
        recognition=rules.encoding__ranks.output.recognition,
        reactivation=rules.encoding__statistics.output.reactivation,
        reactivation_by_subject=rules.encoding__statistics.output.subjects,
        old_against_lure=rules.encoding__statistics.output.probes,
        circular_shifts=encoding.each(rules.encoding__shifts.output.table, when=has_shifts),
        models=rules.encoding__statistics.output.models,
        coefficients=rules.encoding__statistics.output.coefficients,
        contrasts=rules.encoding__statistics.output.contrasts,
        calibration=encoding.calibration,
    output:
        summary=encoding.summary,
    log:
        encoding.log("summary"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(5),
    params:
        step=encoding.step("summary", "*"),
    script:
        "../scripts/encoding/summary.py"


encoding.want(rules.encoding__figures.output)
encoding.want(rules.encoding__shifts_figure.output, rules.encoding__shifts.output, when=has_shifts)
encoding.want(rules.encoding__accuracy_figure.output, when=has_features)
encoding.want(rules.encoding__statistics.output, rules.encoding__ranks.output)
encoding.want(rules.encoding__gather.output, when=has_images)
encoding.want(rules.encoding__features.output.layers, when=has_features)
