# The recollection searchlight of Quamme, Weiss and Norman (2010).

from mnemoflow.io.fmri.settings import FMRI_KEYS
from mnemoflow.searchlight.settings import CLASSIFIERS, shuffle_chunks, wanted_contrasts

searchlight = flow.method("searchlight")


rule searchlight__train:
    """Fit a classifier in every sphere of one subject, and read it out in the test."""
    input:
        plan=searchlight.plan,
        data=searchlight.data,
    output:
        mvpa=searchlight.map("sub-{unit}_desc-mvpa_accuracy"),
        avg=searchlight.map("sub-{unit}_desc-avg_accuracy"),
        maps=searchlight.work("sub-{unit}_maps.npz"),
        outputs=searchlight.work("sub-{unit}_outputs.npy"),
    log:
        searchlight.log("train", "{unit}"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(2500, per_input_mb=5),
        runtime=minutes(15, per_input_gb=15),
    params:
        step=searchlight.step(
            "train",
            *FMRI_KEYS,
            "variant",
            "train",
            "test",
            "fwhm_voxels",
            "fwhm_mm",
            "radius_voxels",
            "radius_mm",
            "inverse_penalty",
            "balance_classes",
            "despike",
            "regions",
            "warp",
            "control_glm",
        ),
    script:
        "../scripts/searchlight/train.py"


rule searchlight__behavior:
    """Score recognition performance, and list the runs."""
    input:
        plan=searchlight.plan,
        data=searchlight.data,
    output:
        runs=searchlight.table("runs"),
        subjects=searchlight.table("behavior_by_subject"),
        means=searchlight.table("behavior"),
        tests=searchlight.table("behavior_tests"),
    log:
        searchlight.log("behavior"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=0.01),
        runtime=minutes(10, per_input_gb=0.2),
    params:
        step=searchlight.step("behavior", *FMRI_KEYS, "train", "test"),
    script:
        "../scripts/searchlight/behavior.py"


rule searchlight__accuracy:
    """Find the spheres whose accuracy beats chance across subjects."""
    input:
        subjects=searchlight.each(rules.searchlight__train.output.maps),
    output:
        table=searchlight.table("accuracy"),
        clusters=searchlight.table("accuracy_clusters"),
        labels=[searchlight.map(f"desc-{name}AccuracyClusters_dseg") for name in CLASSIFIERS],
        accuracy=[searchlight.map(f"desc-{name}_accuracy") for name in CLASSIFIERS],
        decodable=[searchlight.map(f"desc-{name}Decodable_mask") for name in CLASSIFIERS],
        group=searchlight.work("accuracy.npz"),
    log:
        searchlight.log("accuracy"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=1),
        runtime=minutes(5, per_input_gb=5),
    params:
        step=searchlight.step(
            "accuracy",
            "train",
            "accuracy_p",
            "sphere_p",
            "cluster_p",
            "connectivity",
            "sign_flips",
            "atlas",
            "atlas_labels",
        ),
    script:
        "../scripts/searchlight/accuracy.py"


rule searchlight__regions:
    """Test accuracy in the named regions across subjects."""
    input:
        subjects=searchlight.each(rules.searchlight__train.output.maps),
    output:
        table=searchlight.table("regions"),
        by_subject=searchlight.table("regions_by_subject"),
    log:
        searchlight.log("regions"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=1),
        runtime=minutes(5, per_input_gb=5),
    params:
        step=searchlight.step("regions", "train", "regions", "cluster_p", "sign_flips"),
    script:
        "../scripts/searchlight/regions.py"


rule searchlight__shuffle:
    """Put one chunk of spheres through all the shuffles."""
    input:
        subjects=searchlight.each(rules.searchlight__train.output.maps),
        outputs=searchlight.each(rules.searchlight__train.output.outputs),
        group=rules.searchlight__accuracy.output.group,
    output:
        passes=searchlight.work("shuffles_{chunk}.npz"),
    log:
        searchlight.log("shuffle", "{chunk}"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(2500, per_input_mb=0.15),
        runtime=minutes(15, per_input_gb=5),
    params:
        step=searchlight.step("shuffle", "shuffles", "cluster_shuffles", "shuffle_jobs", "sphere_p"),
    script:
        "../scripts/searchlight/shuffle.py"


rule searchlight__clusters:
    """Find the clusters whose output follows responses to related lures."""
    input:
        subjects=searchlight.each(rules.searchlight__train.output.maps),
        group=rules.searchlight__accuracy.output.group,
        runs=rules.searchlight__behavior.output.runs,
        passes=searchlight.each(
            rules.searchlight__shuffle.output.passes, chunk=lambda a: shuffle_chunks(a.settings)
        ),
    output:
        table=searchlight.table("clusters"),
        windows=searchlight.table("windows"),
        subject_windows=searchlight.table("windows_by_subject"),
        trials=searchlight.table("trials"),
        untested=searchlight.work("untested.json"),
        labels=[searchlight.map(f"desc-{name}Clusters_dseg") for name in CLASSIFIERS],
        density=[searchlight.map(f"desc-{name}_density") for name in CLASSIFIERS],
        d_rl=[searchlight.map(f"desc-{name}RelatedLure_effect") for name in CLASSIFIERS],
        d_studied=[searchlight.map(f"desc-{name}Studied_effect") for name in CLASSIFIERS],
    log:
        searchlight.log("clusters"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=8),
        runtime=minutes(10, per_input_gb=20),
    params:
        step=searchlight.step(
            "clusters",
            "variant",
            "test",
            "radius_voxels",
            "radius_mm",
            "sphere_p",
            "cluster_p",
            "connectivity",
            "cluster_shuffles",
            "sign_flips",
            "atlas",
            "atlas_labels",
        ),
    script:
        "../scripts/searchlight/clusters.py"


rule searchlight__control:
    """Test the mass-univariate control contrasts across subjects."""
    input:
        subjects=searchlight.each(rules.searchlight__train.output.maps),
    output:
        table=searchlight.table("control_clusters"),
        shown=searchlight.work("control.npz"),
    log:
        searchlight.log("control"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=2),
        runtime=minutes(10, per_input_gb=10),
    params:
        step=searchlight.step(
            "control",
            "train",
            "test",
            "control_glm",
            "sphere_p",
            "cluster_p",
            "connectivity",
            "sign_flips",
            "atlas",
            "atlas_labels",
        ),
    script:
        "../scripts/searchlight/control.py"


rule searchlight__decoding_figures:
    """Draw accuracy, behaviour and the control contrasts."""
    input:
        group=rules.searchlight__accuracy.output.group,
        scores=rules.searchlight__behavior.output.subjects,
        means=rules.searchlight__behavior.output.means,
        control=searchlight.each(
            rules.searchlight__control.output.shown, when=lambda a: wanted_contrasts(a.settings)
        ),
    output:
        accuracy=searchlight.figure("accuracy"),
    log:
        searchlight.log("decoding_figures"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=10),
        runtime=minutes(10, per_input_gb=1),
    params:
        step=searchlight.step("decoding_figures", "train", "accuracy_p", "sphere_p", "cluster_p"),
    script:
        "../scripts/searchlight/decoding_figures.py"


rule searchlight__region_figure:
    """Draw accuracy in the named regions."""
    input:
        table=rules.searchlight__regions.output.table,
        by_subject=rules.searchlight__regions.output.by_subject,
    output:
        figure=searchlight.figure("regions"),
    log:
        searchlight.log("region_figure"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=1),
        runtime=minutes(5, per_input_gb=5),
    params:
        step=searchlight.step("region_figure", "cluster_p"),
    script:
        "../scripts/searchlight/region_figure.py"


rule searchlight__cluster_figures:
    """Draw the significant clusters, and both measures in each."""
    input:
        clusters=rules.searchlight__clusters.output.table,
        windows=rules.searchlight__clusters.output.windows,
        runs=rules.searchlight__behavior.output.runs,
        density=rules.searchlight__clusters.output.density,
        untested=rules.searchlight__clusters.output.untested,
    output:
        windows=searchlight.figure("windows"),
        mvpa=searchlight.figure("density_mvpa"),
        avg=searchlight.figure("density_avg"),
    log:
        searchlight.log("cluster_figures"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=10),
        runtime=minutes(10, per_input_gb=1),
    params:
        step=searchlight.step("cluster_figures", "test", "cluster_p"),
    script:
        "../scripts/searchlight/cluster_figures.py"


rule searchlight__summary:
    """State the findings, judge the claims and write the methods paragraph."""
    input:
        accuracy=rules.searchlight__accuracy.output.accuracy,
        accuracy_table=rules.searchlight__accuracy.output.table,
        accuracy_clusters=rules.searchlight__accuracy.output.clusters,
        regions=searchlight.each(
            rules.searchlight__regions.output.table, when=lambda a: a.settings.regions
        ),
        runs=rules.searchlight__behavior.output.runs,
        behavior=rules.searchlight__behavior.output.means,
        behavior_tests=rules.searchlight__behavior.output.tests,
        clusters=searchlight.each(
            rules.searchlight__clusters.output.table, when=lambda a: a.settings.test
        ),
        trials=searchlight.each(
            rules.searchlight__clusters.output.trials, when=lambda a: a.settings.test
        ),
        labels=searchlight.each(
            rules.searchlight__clusters.output.labels, when=lambda a: a.settings.test
        ),
        d_rl=searchlight.each(
            rules.searchlight__clusters.output.d_rl, when=lambda a: a.settings.test
        ),
        d_studied=searchlight.each(
            rules.searchlight__clusters.output.d_studied, when=lambda a: a.settings.test
        ),
        control=searchlight.each(
            rules.searchlight__control.output.table, when=lambda a: wanted_contrasts(a.settings)
        ),
        control_shown=searchlight.each(
            rules.searchlight__control.output.shown, when=lambda a: wanted_contrasts(a.settings)
        ),
        untested=searchlight.each(
            rules.searchlight__clusters.output.untested, when=lambda a: a.settings.test
        ),
        calibration=searchlight.calibration,
    output:
        summary=searchlight.summary,
    log:
        searchlight.log("summary"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=2),
        runtime=minutes(5, per_input_gb=1),
    params:
        step=searchlight.step("summary", "*"),
    script:
        "../scripts/searchlight/summary.py"


searchlight.want(rules.searchlight__decoding_figures.output)
searchlight.want(
    rules.searchlight__cluster_figures.output,
    rules.searchlight__clusters.output,
    when=lambda a: a.settings.test,
)
searchlight.want(
    rules.searchlight__region_figure.output,
    rules.searchlight__regions.output,
    when=lambda a: a.settings.regions,
)
searchlight.want(rules.searchlight__accuracy.output, rules.searchlight__behavior.output)
searchlight.want(rules.searchlight__train.output.mvpa, rules.searchlight__train.output.avg)
