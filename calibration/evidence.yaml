# The first tables of docs/validation.md, but for the cells from sherlock.yaml in this folder.
# The simulated data hold the demo's effects, which `calibrate` has to take out again.
results: results_evidence
seed: 20261225

datasets:
  cmr: {simulate: {design: cmr, subjects: 20, runs: 1, lists_per_run: 10}}
  searchlight: {simulate: {design: searchlight}}
  eica: {simulate: {design: eica, voxel_mm: 18, layout: mixed, blocks: 3, patient_share: 0.34}}
  encoding: {simulate: {design: encoding, subjects: 10, images: 40, video_s: 0, voxel_mm: 6}}
  reinstatement:
    simulate: {design: reinstatement, subjects: 12, lists: 10, lobes: [temporal, frontal], channels_per_lobe: 4}
  # Made by `python -m calibration.real_noise`.
  cmr_real: {runs: real_noise/cmr/runs.tsv, space: MNI152}
  searchlight_real: {runs: real_noise/searchlight/runs.tsv, space: MNI152}
  sherlock2017: {public: sherlock2017}
  bone2021:
    rank_table:
      url: https://raw.githubusercontent.com/MichaelBBone/ConcurrentReacHippoEV/ef2923a9eefebe5012ae5949f905700643d25f5e/ReacRankRecall.RData
      sha256: df9efc1cabb2f753b15ab24d10492e7977a24f25a616fb4a848edb4ba9a6bed8
      source: bone2021
      file: ReacRankRecall.RData

analyses:
  cmr: &cmr
    method: cmr
    dataset: cmr
    starts: 2
    jobs: 1
    regions:
      hippocampus: {image: "dataset:masks/regions.nii.gz", labels: 1}
      cortex: {image: "dataset:masks/regions.nii.gz", labels: 2}
    models: {stopping: {link: [xi_d]}}
    calibrate: {null_sets: 500, effects: [0.1, 0.2, 0.4], power_sets: 20, jobs: 2}
  cmr_real:
    <<: *cmr
    dataset: cmr_real
    confounds: []
    regions: {posterior_medial_cortex: {image: real_noise/cmr/halves.nii.gz, labels: [1, 2]}}
  cmr_published:
    <<: *cmr
    variant: published
    models: {}
    calibrate: {null_sets: 30, jobs: 1, patch_size: 60}

  searchlight: &searchlight
    method: searchlight
    dataset: searchlight
    train:
      task: instructed
      positive: {trial_type: recollection}
      negative: {trial_type: familiarity}
      remove: {trial_type: study}
    test:
      task: plurals
      unrelated_lure: {trial_type: unrelated_lure}
    confounds: [motion6]
    control_glm: false
    regions:
      first: {image: "dataset:atlas/octants_dseg.nii.gz", labels: 1}
      second: {image: "dataset:atlas/octants_dseg.nii.gz", labels: 2}
    calibrate: {null_sets: 500, effects: [0.15, 0.3, 0.6], power_sets: 20, jobs: 2}
  searchlight_real:
    <<: *searchlight
    dataset: searchlight_real
    confounds: []
    control_glm: true
    regions:
      back: {image: real_noise/searchlight/halves.nii.gz, labels: 1}
      front: {image: real_noise/searchlight/halves.nii.gz, labels: 2}
  searchlight_published:
    <<: *searchlight
    variant: published
    regions: {}
    shuffles: 5000
    cluster_shuffles: 500
    shuffle_jobs: 1
    calibrate: {null_sets: 30, jobs: 1}

  eica: &eica
    method: eica
    dataset: eica
    factors:
      recency: {recent: {recency: recent}, remote: {recency: remote}}
    group_column: diagnosis
    covariates: [vividness]
    fwhm_mm: 0
    confounds: [motion6]
    max_order: 10
    calibrate: {null_sets: 500, effects: [0.2, 0.4, 0.8], power_sets: 20, jobs: 2}
  eica_published:
    <<: *eica
    variant: published
    calibrate: {null_sets: 30, jobs: 1}

  encoding: &encoding
    method: encoding
    dataset: encoding
    stimuli: dataset:bids/stimuli
    features: {model: gabor, levels: {fine: cycles56, coarse: cycles7}}
    retrieval: {item_column: pair}
    fit: {splits: 2}
    calibrate: {null_sets: 500, effects: [0.1, 0.2, 0.4], power_sets: 20, jobs: 2, patch_size: 80}
  encoding_published:
    <<: *encoding
    variant: published
    fit: {}
    statistics: {bootstrap_samples: 100}
    calibrate: {null_sets: 30, jobs: 1, patch_size: 80}
  sherlock_images:  # As in config/sherlock.yaml, without the features.
    method: encoding
    dataset: sherlock2017
    encoding: {task: movie, image_column: scene, duration_s: null}
    retrieval: {task: recall, image_column: scene, recall_delay_s: 0, recall_duration_s: null, probe_delay_s: null, correct_column: null}
    response: mean
    high_pass_s: null
    standardize: false
    regions: {labels: {posterior_medial_cortex: 1}}
    features: null
    fit: {circular_shifts: 49}
    calibrate: {null_sets: 500, effects: [0.025, 0.05, 0.1], power_sets: 20, jobs: 2}
  bone2021:
    method: encoding
    dataset: bone2021
    calibrate: {null_sets: 500, effects: [0.15, 0.3, 0.6], power_sets: 50, jobs: 1}

  reinstatement: &reinstatement
    method: reinstatement
    dataset: reinstatement
    log_power: true
    window_search: {step_s: 0.2}
    calibrate: {null_sets: 500, effects: [0.25, 0.5, 1], power_sets: 20, jobs: 2}
  reinstatement_published:
    <<: *reinstatement
    variant: published
    calibrate: {null_sets: 30, jobs: 1}
