# The context maintenance and retrieval model: behaviour, a linked measure, and maps.

from mnemoflow.cmr.data import inputs as cmr_inputs
from mnemoflow.cmr import settings as cmr_settings
from mnemoflow.io.fmri.settings import FMRI_KEYS

cmr = flow.method("cmr")


rule cmr__atlas:
    """Make the paper's regions on the login node, since compute nodes may have no network."""
    input:
        mirrored=cmr.pick(cmr_inputs.mirrored_atlas_files),
    output:
        atlas=cmr.work("atlas.nii.gz"),
    log:
        cmr.log("atlas"),
    localrule: True
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(3000),
        runtime=minutes(20),
    params:
        step=cmr.step("atlas"),
    script:
        "../scripts/cmr/atlas.py"


rule cmr__read:
    """Read one unit's recall sequences, and the signal at each recall."""
    input:
        plan=cmr.plan,
        data=cmr.data,
        atlas=cmr.each(rules.cmr__atlas.output.atlas, when=cmr_inputs.has_atlas),
    output:
        recalls=cmr.work("sub-{unit}_recalls.npz"),
    log:
        cmr.log("read", "{unit}"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1200, per_input_mb=0.5),
        runtime=minutes(10, per_input_gb=10),
    params:
        step=cmr.step("read", *cmr_settings.READ_KEYS),
    script:
        "../scripts/cmr/read.py"


rule cmr__fit:
    """Fit the pooled recalls, and generate recalls from the baseline model."""
    input:
        recalls=cmr.each(rules.cmr__read.output.recalls),
    output:
        fit=cmr.table("fit"),
        parameters=cmr.table("parameters"),
        behavior=cmr.table("behavior"),
    log:
        cmr.log("fit"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=1),
        runtime=minutes(60, per_input_gb=60),
    params:
        step=cmr.step("fit", "generated_lists", "refits", *cmr_settings.FIT_KEYS),
    script:
        "../scripts/cmr/fit.py"


rule cmr__subjects:
    """Fit each subject's recalls alone."""
    input:
        recalls=cmr.each(rules.cmr__read.output.recalls),
    output:
        fits=cmr.table("subject_fits"),
        parameters=cmr.table("subject_parameters"),
    log:
        cmr.log("subjects"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=1),
        runtime=minutes(60, per_input_gb=60),
    params:
        step=cmr.step("subjects", *cmr_settings.FIT_KEYS),
    script:
        "../scripts/cmr/subjects.py"


rule cmr__link:
    """Test the link between recall and a column of the recall table."""
    input:
        recalls=cmr.each(rules.cmr__read.output.recalls),
        fit=rules.cmr__fit.output.fit,
    output:
        link=cmr.table("link"),
        behavior=cmr.table("link_behavior"),
    log:
        cmr.log("link"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=20),
        runtime=minutes(15, per_input_gb=600),
    params:
        step=cmr.step("link", *cmr_settings.TEST_KEYS),
    script:
        "../scripts/cmr/link.py"


rule cmr__pool:
    """Bring all subjects' signals onto the voxels that they share."""
    input:
        plan=cmr.plan,
        recalls=cmr.each(rules.cmr__read.output.recalls),
        atlas=cmr.each(rules.cmr__atlas.output.atlas, when=cmr_inputs.has_atlas),
    output:
        signal=cmr.work("signal.npz"),
        regions=cmr.map("desc-regions_dseg"),
    log:
        cmr.log("pool"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=5),
        runtime=minutes(10, per_input_gb=5),
    params:
        step=cmr.step("pool", "regions"),
    script:
        "../scripts/cmr/pool.py"


rule cmr__runs:
    """List the runs. The table states their paths, so data that move rerun only this step."""
    input:
        plan=cmr.plan,
    output:
        runs=cmr.table("runs"),
    log:
        cmr.log("runs"),
    localrule: True
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=0),
        runtime=minutes(10, per_input_gb=0),
    params:
        step=cmr.step("runs", *FMRI_KEYS),
    script:
        "../scripts/cmr/runs.py"


rule cmr__voxels:
    """Fit the three linked models in one job's share of the voxels."""
    input:
        recalls=cmr.each(rules.cmr__read.output.recalls),
        signal=rules.cmr__pool.output.signal,
        fit=rules.cmr__fit.output.fit,
    output:
        fits=cmr.work("chunk-{chunk}_fits.npz"),
    log:
        cmr.log("voxels", "{chunk}"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(700, per_input_mb=1),
        runtime=minutes(30, per_input_gb=400),
    params:
        step=cmr.step("voxels", "start_context", "optimizer", "jobs"),
    script:
        "../scripts/cmr/voxels.py"


rule cmr__maps:
    """Correct the maps, and describe the significant clusters."""
    input:
        recalls=cmr.each(rules.cmr__read.output.recalls),
        signal=rules.cmr__pool.output.signal,
        fits=cmr.each(rules.cmr__voxels.output.fits, chunk=lambda a: range(a.settings.jobs)),
    output:
        maps=[cmr.map(name) for name in cmr_settings.MAP_NAMES],
        clusters=cmr.table("clusters"),
        peaks=cmr.table("peaks"),
        parameters=cmr.table("cluster_parameters"),
        weights=cmr.table("cluster_weights"),
        behavior=cmr.table("cluster_behavior"),
        bins=cmr.table("axis_bins"),
        pairs=cmr.table("axis_pairs"),
        trends=cmr.table("axis_trends"),
        thresholds=cmr.table("thresholds"),
        effects=cmr.table("axis_effects"),
        effect_trends=cmr.table("axis_effect_trends"),
        bin_map=cmr.map("desc-bins_dseg"),
    log:
        cmr.log("maps"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=4),
        runtime=minutes(15, per_input_gb=60),
    params:
        step=cmr.step("maps", *cmr_settings.TEST_KEYS, *cmr_settings.MAP_KEYS),
    script:
        "../scripts/cmr/maps.py"


rule cmr__behavior_figure:
    """Draw the data beside the fitted model."""
    input:
        behavior=rules.cmr__fit.output.behavior,
    output:
        figure=cmr.figure("behavior"),
    log:
        cmr.log("behavior_figure"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(800, per_input_mb=10),
        runtime=minutes(5, per_input_gb=60),
    params:
        step=cmr.step("behavior_figure"),
    script:
        "../scripts/cmr/behavior_figure.py"


rule cmr__link_figure:
    """Draw behaviour after recalls with high and low signal."""
    input:
        link=rules.cmr__link.output.link,
        behavior=rules.cmr__link.output.behavior,
    output:
        figure=cmr.figure("link"),
    log:
        cmr.log("link_figure"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(800, per_input_mb=10),
        runtime=minutes(5, per_input_gb=60),
    params:
        step=cmr.step("link_figure", "signal_column"),
    script:
        "../scripts/cmr/link_figure.py"


rule cmr__map_figures:
    """Draw each model's map, and their support along the anterior–posterior axis."""
    input:
        regions=rules.cmr__pool.output.regions,
        maps=rules.cmr__maps.output.maps,
        clusters=rules.cmr__maps.output.clusters,
        behavior=rules.cmr__maps.output.behavior,
        bins=rules.cmr__maps.output.bins,
        pairs=rules.cmr__maps.output.pairs,
        trends=rules.cmr__maps.output.trends,
        effects=rules.cmr__maps.output.effects,
        effect_trends=rules.cmr__maps.output.effect_trends,
        bin_map=rules.cmr__maps.output.bin_map,
    output:
        tr=cmr.figure("temporal_reinstatement"),
        rs=cmr.figure("retrieval_success"),
        joint=cmr.figure("joint"),
        effects=cmr.figure("axis_effects"),
        axis=cmr.figure("axis"),
    log:
        cmr.log("map_figures"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=20),
        runtime=minutes(10, per_input_gb=60),
    params:
        step=cmr.step("map_figures", "boundary_y_mm"),
    script:
        "../scripts/cmr/map_figures.py"


include: "cmr_models.smk"


rule cmr__summary:
    """State the findings, judge the claims and write the methods paragraph."""
    input:
        tables=cmr.each(rules.cmr__fit.output),
        recalls=cmr.each(rules.cmr__read.output.recalls),
        link=cmr.each(rules.cmr__link.output.link, when=cmr_inputs.has_column),
        map_tables=cmr.each(
            rules.cmr__maps.output.clusters,
            rules.cmr__maps.output.parameters,
            rules.cmr__maps.output.thresholds,
            rules.cmr__maps.output.trends,
            rules.cmr__maps.output.effect_trends,
            when=cmr_inputs.has_bold,
        ),
        models=cmr.each(rules.cmr__models.output.comparison, when=cmr_inputs.has_models),
        links=cmr.each(rules.cmr__model_links.output, when=cmr_inputs.has_links),
        link_maps=cmr.each(rules.cmr__model_maps.output.links, when=cmr_inputs.has_link_maps),
        recovery=cmr.each(rules.cmr__recovery.output.summary, when=cmr_inputs.has_recoveries),
        maps=cmr.each(
            rules.cmr__maps.output.maps, rules.cmr__pool.output.regions, when=cmr_inputs.has_bold
        ),
        calibration=cmr.calibration,
    output:
        summary=cmr.summary,
    log:
        cmr.log("summary"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=1),
        runtime=minutes(5, per_input_gb=10),
    params:
        step=cmr.step("summary", "*"),
    script:
        "../scripts/cmr/summary.py"


cmr.want(rules.cmr__behavior_figure.output, rules.cmr__fit.output)
cmr.want(rules.cmr__models_figure.output, rules.cmr__models.output, when=cmr_inputs.has_models)
cmr.want(
    rules.cmr__recovery_figure.output, rules.cmr__recovery.output, when=cmr_inputs.has_recoveries
)
cmr.want(rules.cmr__subjects.output, when=lambda a: a.settings.per_subject)
cmr.want(rules.cmr__link_figure.output, rules.cmr__link.output, when=cmr_inputs.has_column)
cmr.want(
    rules.cmr__map_figures.output,
    rules.cmr__maps.output,
    rules.cmr__runs.output,
    when=cmr_inputs.has_bold,
)
cmr.want(rules.cmr__model_links.output, when=cmr_inputs.has_links)
cmr.want(
    rules.cmr__model_maps_figure.output, rules.cmr__model_maps.output, when=cmr_inputs.has_link_maps
)
