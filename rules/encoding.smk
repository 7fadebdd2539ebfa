# Feature-specific reactivation: from images and BOLD, or from a table of ranks, to recognition.

from mnemoflow.encoding.data.inputs import feature_environment, has_images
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
        mem_mb=memory(8000),
        runtime=minutes(120),
    params:
        step=encoding.step("features", "stimuli", "features", "video"),
    script:
        "../scripts/encoding/features.py"


rule encoding__decode:
    """Estimate one subject's responses, fit the encoding models and decode recall."""
    input:
        plan=encoding.plan,
        data=encoding.data,
        features=rules.encoding__features.output.features,
    output:
        decoded=encoding.work("sub-{unit}_decoded.npz"),
    log:
        encoding.log("decode", "{unit}"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(3000, per_input_mb=1),
        runtime=minutes(60, per_input_gb=30),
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
    output:
        reactivation=encoding.table("reactivation"),
        subjects=encoding.table("reactivation_by_subject"),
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


rule encoding__accuracy_figure:
    """Draw prediction accuracy by layer and region."""
    input:
        accuracy=rules.encoding__gather.output.accuracy,
        layers=rules.encoding__features.output.layers,
    output:
        figure=encoding.figure("prediction_accuracy"),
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


rule encoding__figures:
    """Draw reactivation, and the paper's Figures 2 to 5."""
    input:
        reactivation=rules.encoding__statistics.output.reactivation,
        subjects=rules.encoding__statistics.output.subjects,
        contrasts=rules.encoding__statistics.output.contrasts,
        models=rules.encoding__statistics.output.models,
    output:
        reactivation=encoding.figure("reactivation"),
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
        models=rules.encoding__statistics.output.models,
        coefficients=rules.encoding__statistics.output.coefficients,
        contrasts=rules.encoding__statistics.output.contrasts,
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


encoding.want(rules.encoding__accuracy_figure.output, when=has_images)
encoding.want(rules.encoding__figures.output)
encoding.want(rules.encoding__statistics.output, rules.encoding__ranks.output)
encoding.want(
    rules.encoding__gather.output, rules.encoding__features.output.layers, when=has_images
)
