# The named models of `cmr`: their comparison, links and recovery. Part of cmr.smk.


rule cmr__models:
    """Fit the named models, and compare them on held-out lists or subjects."""
    input:
        recalls=cmr.each(rules.cmr__read.output.recalls),
        similarities=cmr.pick(cmr_inputs.similarity_files),
        fit=rules.cmr__fit.output.fit,
    output:
        comparison=cmr.table("model_comparison"),
        subjects=cmr.table("model_subjects"),
        parameters=cmr.table("model_parameters"),
        behavior=cmr.table("model_behavior"),
    log:
        cmr.log("models"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=30),
        runtime=minutes(60, per_input_gb=6000),
    params:
        step=cmr.step("models", "hold_out", "folds", "generated_lists", *cmr_settings.MODEL_KEYS),
    script:
        "../scripts/cmr/models.py"


rule cmr__recovery:
    """Simulate studies of this one's size from each model, and fit them again."""
    input:
        recalls=cmr.each(rules.cmr__read.output.recalls),
        similarities=cmr.pick(cmr_inputs.similarity_files),
        parameters=rules.cmr__fit.output.parameters,
        named=cmr.each(rules.cmr__models.output.parameters, when=cmr_inputs.has_models),
    output:
        studies=cmr.table("recovery"),
        summary=cmr.table("recovery_summary"),
    log:
        cmr.log("recovery"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=30),
        runtime=minutes(120, per_input_gb=20000),
    params:
        step=cmr.step("recovery", "recoveries", *cmr_settings.MODEL_KEYS),
    script:
        "../scripts/cmr/recovery.py"


rule cmr__model_links:
    """Test the named models' links to a column of the recall table."""
    input:
        recalls=cmr.each(rules.cmr__read.output.recalls),
        similarities=cmr.pick(cmr_inputs.similarity_files),
        parameters=rules.cmr__models.output.parameters,
    output:
        links=cmr.table("model_links"),
    log:
        cmr.log("model_links"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=30),
        runtime=minutes(15, per_input_gb=600),
    params:
        step=cmr.step("model_links", *cmr_settings.MODEL_KEYS, *cmr_settings.TEST_KEYS),
    script:
        "../scripts/cmr/model_links.py"


rule cmr__model_maps:
    """Test the named models' links in every voxel."""
    input:
        recalls=cmr.each(rules.cmr__read.output.recalls),
        similarities=cmr.pick(cmr_inputs.similarity_files),
        parameters=rules.cmr__models.output.parameters,
        signal=rules.cmr__pool.output.signal,
    output:
        links=cmr.table("model_map_links"),
        clusters=cmr.table("model_clusters"),
        scores=cmr.map("desc-links_score"),
        labels=cmr.map("desc-links_dseg"),
    log:
        cmr.log("model_maps"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=4),
        runtime=minutes(15, per_input_gb=60),
    params:
        step=cmr.step(
            "model_maps",
            "voxel_p",
            "connectivity",
            *cmr_settings.MODEL_KEYS,
            *cmr_settings.TEST_KEYS,
        ),
    script:
        "../scripts/cmr/model_maps.py"


rule cmr__models_figure:
    """Draw the named models beside the data, and their held-out gains."""
    input:
        tables=[
            rules.cmr__models.output.comparison,
            rules.cmr__models.output.subjects,
            rules.cmr__models.output.behavior,
        ],
    output:
        figure=cmr.figure("models"),
    log:
        cmr.log("models_figure"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(800, per_input_mb=10),
        runtime=minutes(5, per_input_gb=60),
    params:
        step=cmr.step("models_figure", "hold_out"),
    script:
        "../scripts/cmr/models_figure.py"


rule cmr__recovery_figure:
    """Draw recovered against generating parameters."""
    input:
        tables=rules.cmr__recovery.output,
    output:
        figure=cmr.figure("recovery"),
    log:
        cmr.log("recovery_figure"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(800, per_input_mb=10),
        runtime=minutes(5, per_input_gb=60),
    params:
        step=cmr.step("recovery_figure"),
    script:
        "../scripts/cmr/recovery_figure.py"


rule cmr__model_maps_figure:
    """Draw the clusters of the named models' links."""
    input:
        regions=rules.cmr__pool.output.regions,
        links=rules.cmr__model_maps.output.links,
        scores=rules.cmr__model_maps.output.scores,
        labels=rules.cmr__model_maps.output.labels,
    output:
        figure=cmr.figure("model_maps"),
    log:
        cmr.log("model_maps_figure"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(800, per_input_mb=10),
        runtime=minutes(5, per_input_gb=60),
    params:
        step=cmr.step("model_maps_figure"),
    script:
        "../scripts/cmr/model_maps_figure.py"
