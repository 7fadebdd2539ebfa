# Context reinstatement in intracranial or scalp EEG.

from mnemoflow.reinstatement.data import inputs as reinstatement_inputs
from mnemoflow.reinstatement import settings as reinstatement_settings

reinstatement = flow.method("reinstatement")


rule reinstatement__behavior:
    """Score each session's recall, and run the model networks on it."""
    input:
        plan=reinstatement.plan,
        events=reinstatement.pick(lambda a: [unit.files[0] for unit in a.units]),
    output:
        sequences=reinstatement.work("sequences.npz"),
        behavior=reinstatement.table("behavior"),
        behavior_subjects=reinstatement.table("behavior_subjects"),
        lag_crp=reinstatement.table("lag_crp"),
        serial_position=reinstatement.table("serial_position"),
        networks=reinstatement.table("networks"),
        network_activity=reinstatement.table("network_activity"),
    log:
        reinstatement.log("behavior"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=4),
        runtime=minutes(10, per_input_gb=100),
    params:
        step=reinstatement.step(
            "behavior",
            *("events", "word_vectors", "primacy_positions", "recency_positions"),
            *("max_lag", "networks"),
        ),
    script:
        "../scripts/reinstatement/behavior.py"


rule reinstatement__power:
    """Measure band power at one recording's study and recall events."""
    input:
        plan=reinstatement.plan,
        data=reinstatement.data,
    output:
        power=reinstatement.work("sub-{unit}_power.npz"),
    log:
        reinstatement.log("power", "{unit}"),
    conda:
        "../envs/ieeg.yaml"
    threads: 1
    resources:
        mem_mb=memory(2000, per_input_mb=0.3),
        runtime=minutes(10, per_input_gb=10),
    params:
        step=reinstatement.step("power", *reinstatement_settings.POWER_KEYS),
    script:
        "../scripts/reinstatement/power.py"


rule reinstatement__recordings:
    """Write each recording's labelled power, and sum up what was rejected."""
    input:
        power=reinstatement.each(
            rules.reinstatement__power.output.power,
            unit=lambda a: reinstatement_inputs.with_signal(a.units),
        ),
    output:
        recordings=reinstatement.table("recordings"),
    log:
        reinstatement.log("recordings"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=0.1),
        runtime=minutes(10, per_input_gb=20),
    params:
        step=reinstatement.step("recordings", *reinstatement_settings.RECORDING_KEYS),
    script:
        "../scripts/reinstatement/recordings.py"


rule reinstatement__recording_figures:
    """Draw each recording's quality, and what was rejected in all."""
    input:
        power=reinstatement.each(
            rules.reinstatement__power.output.power,
            unit=lambda a: reinstatement_inputs.with_signal(a.units),
        ),
        recordings=rules.reinstatement__recordings.output.recordings,
    output:
        rejections=reinstatement.figure("rejections"),
    log:
        reinstatement.log("recording_figures"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, per_input_mb=0.1),
        runtime=minutes(10, per_input_gb=20),
    params:
        step=reinstatement.step("recording_figures", *reinstatement_settings.RECORDING_KEYS),
    script:
        "../scripts/reinstatement/recording_figures.py"


rule reinstatement__similarity:
    """Select each recording's features, and compare its recalls with its study events."""
    input:
        power=reinstatement.each(
            rules.reinstatement__power.output.power,
            unit=lambda a: reinstatement_inputs.with_signal(a.units),
        ),
    output:
        profiles=reinstatement.work("profiles.npz"),
        features=reinstatement.table("features"),
        channels=reinstatement.table("channels"),
    log:
        reinstatement.log("similarity"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(2500, per_input_mb=0.1),
        runtime=minutes(10, per_input_gb=20),
    params:
        step=reinstatement.step("similarity", *reinstatement_settings.FEATURE_KEYS),
    script:
        "../scripts/reinstatement/similarity.py"


rule reinstatement__statistics:
    """Test drift and reinstatement across subjects, and relate them to behaviour."""
    input:
        profiles=rules.reinstatement__similarity.output.profiles,
        sequences=rules.reinstatement__behavior.output.sequences,
    output:
        reinstatement=reinstatement.table("reinstatement"),
        correlations=reinstatement.table("correlations"),
        effects=reinstatement.table("effects"),
        lag_profiles=reinstatement.table("lag_profiles"),
        windows=reinstatement.table("windows"),
        drift=reinstatement.table("drift"),
        drift_curves=reinstatement.table("drift_curves"),
        band_weights=reinstatement.table("band_weights"),
        band_anova=reinstatement.table("band_anova"),
        components_kept=reinstatement.table("components_kept"),
        median_split=reinstatement.table("median_split"),
        subsequent_memory=reinstatement.table("subsequent_memory"),
        subsequent_memory_subjects=reinstatement.table("subsequent_memory_subjects"),
    log:
        reinstatement.log("statistics"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=10),
        runtime=minutes(10, per_input_gb=100),
    params:
        step=reinstatement.step("statistics", *reinstatement_settings.STATISTICS_KEYS),
    script:
        "../scripts/reinstatement/statistics.py"


rule reinstatement__behavior_figures:
    """Draw behaviour and the model networks."""
    input:
        tables=[
            *rules.reinstatement__behavior.output.behavior_subjects,
            *rules.reinstatement__behavior.output.lag_crp,
            *rules.reinstatement__behavior.output.serial_position,
            *rules.reinstatement__behavior.output.networks,
            *rules.reinstatement__behavior.output.network_activity,
        ],
    output:
        behavior=reinstatement.figure("behavior"),
        networks=reinstatement.figure("networks"),
    log:
        reinstatement.log("behavior_figures"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=4),
        runtime=minutes(10, per_input_gb=10),
    params:
        step=reinstatement.step("behavior_figures", "networks"),
    script:
        "../scripts/reinstatement/behavior_figures.py"


rule reinstatement__neural_figures:
    """Draw reinstatement, subsequent memory, drift, the features and the electrodes."""
    input:
        tables=[
            *rules.reinstatement__statistics.output,
            *rules.reinstatement__similarity.output.channels,
        ],
    output:
        reinstatement=reinstatement.figure("reinstatement"),
        windows=reinstatement.figure("windows"),
        best_windows=reinstatement.figure("best_windows"),
        subsequent_memory=reinstatement.figure("subsequent_memory"),
        drift=reinstatement.figure("drift"),
        features=reinstatement.figure("features"),
        median_split=reinstatement.figure("median_split"),
        electrodes=reinstatement.figure("electrodes"),
    log:
        reinstatement.log("neural_figures"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=4),
        runtime=minutes(10, per_input_gb=10),
    params:
        step=reinstatement.step("neural_figures", "regions"),
    script:
        "../scripts/reinstatement/neural_figures.py"


rule reinstatement__summary:
    """State the findings, judge the claims and write the methods paragraph."""
    input:
        behavior=rules.reinstatement__behavior.output.behavior_subjects,
        neural=reinstatement.each(
            rules.reinstatement__statistics.output,
            rules.reinstatement__similarity.output.channels,
            rules.reinstatement__recordings.output.recordings,
            when=lambda a: not a.settings.behavior_only,
        ),
        calibration=reinstatement.calibration,
    output:
        summary=reinstatement.summary,
    log:
        reinstatement.log("summary"),
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, per_input_mb=4),
        runtime=minutes(10, per_input_gb=10),
    params:
        step=reinstatement.step("summary", "*"),
    script:
        "../scripts/reinstatement/summary.py"


reinstatement.want(
    rules.reinstatement__neural_figures.output,
    rules.reinstatement__statistics.output,
    rules.reinstatement__similarity.output,
    rules.reinstatement__recordings.output,
    rules.reinstatement__recording_figures.output,
    when=lambda a: not a.settings.behavior_only,
)
reinstatement.want(
    rules.reinstatement__behavior_figures.output, rules.reinstatement__behavior.output
)
