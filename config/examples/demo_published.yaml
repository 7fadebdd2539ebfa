# The demo's data, analysed as the papers did.
# Generated from config/config.yaml by `python -m tools.generate`.
results: results
seed: 1
datasets:
  morton2013: {sample: Morton2013}
  cmr_sim:
    simulate: {design: cmr}
  searchlight_sim:
    simulate: {design: searchlight}
  eica_sim:
    simulate: {design: eica}
  encoding_sim:
    simulate: {design: encoding}
  reinstatement_sim:
    simulate: {design: reinstatement}
analyses:
  cmr_recall:
    method: cmr
    dataset: morton2013
    starts: 4
    models:
      primacy: {start_context: every}
      categories:
        start_context: every
        free: [sem_item]
    variant: published
  cmr_demo:
    method: cmr
    dataset: cmr_sim
    jobs: 2
    regions:
      hippocampus: {image: 'dataset:masks/regions.nii.gz', labels: 1}
      cortex: {image: 'dataset:masks/regions.nii.gz', labels: 2}
    variant: published
  searchlight_demo:
    method: searchlight
    dataset: searchlight_sim
    train:
      task: instructed
      positive: {trial_type: recollection}
      negative: {trial_type: familiarity}
      remove: {trial_type: study}
      behavior: {}
    test:
      task: plurals
      unrelated_lure: {trial_type: unrelated_lure}
    confounds: [motion6]
    shuffle_jobs: 2
    atlas: dataset:atlas/octants_dseg.nii.gz
    atlas_labels: dataset:atlas/octants_dseg.tsv
    variant: published
  eica_demo:
    method: eica
    dataset: eica_sim
    factors:
      recency:
        recent: {recency: recent}
        remote: {recency: remote}
      valence:
        neutral: {valence: neutral}
        positive: {valence: positive}
    covariates: [vividness]
    max_order: 10
    jobs: 2
    variant: published
  encoding_demo:
    method: encoding
    dataset: encoding_sim
    stimuli: dataset:bids/stimuli
    features: {model: gabor}
    video: {task: video}
    retrieval: {item_column: pair}
    variant: published
  reinstatement_demo: {method: reinstatement, dataset: reinstatement_sim, log_power: true, variant: published}
