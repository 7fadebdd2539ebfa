# The demo: every method, offline. Copy a file from config/examples/ to analyse your own data.
# config/README.md explains the layout, and docs/settings.md lists every setting.
results: results
seed: 1

datasets:
  # Three planted regions: a pre-stimulus pattern, a change in mean activity, and response bias.
  searchlight_sim:
    simulate: {design: searchlight}

  # Twelve subjects recall recent or remote, neutral or positive memories; five networks respond.
  eica_sim:
    simulate: {design: eica}

analyses:
  searchlight_demo:
    method: searchlight
    dataset: searchlight_sim
    train:
      task: instructed
      positive: {trial_type: recollection}
      negative: {trial_type: familiarity}
      remove: {trial_type: study}
      behavior: {}  # The default columns and labels fit these events.
    test:
      task: plurals
      unrelated_lure: {trial_type: unrelated_lure}
    confounds: [motion6]
    shuffle_jobs: 2
    atlas: dataset:atlas/octants_dseg.nii.gz
    atlas_labels: dataset:atlas/octants_dseg.tsv

  eica_demo:
    method: eica
    dataset: eica_sim
    factors:
      recency: {recent: {recency: recent}, remote: {recency: remote}}
      valence: {neutral: {valence: neutral}, positive: {valence: positive}}
    covariates: [vividness]
    max_order: 10   # bounds the `published` estimate, which runs into the hundreds
    jobs: 2
