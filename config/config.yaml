# The demo: every method, offline. Copy a file from config/examples/ to analyse your own data.
# config/README.md explains the layout, and docs/settings.md lists every setting.
results: results
seed: 1

datasets:
  # Real free recall from 40 people (Morton et al. 2013), as shipped with psifr.
  morton2013: {sample: Morton2013}
  # Recall in the scanner, driven by two simulated sources; a fourth region only drifts.
  cmr_sim: {simulate: {design: cmr}}

  # Three planted regions: a pre-stimulus pattern, a change in mean activity, and response bias.
  searchlight_sim:
    simulate: {design: searchlight}

  # Twelve subjects recall recent or remote, neutral or positive memories; five networks respond.
  eica_sim:
    simulate: {design: eica}

  # Generated images and video, and regions tuned to their features.
  encoding_sim:
    simulate: {design: encoding}

  # Intracranial recordings whose power drifts in four lobes. Only the temporal lobe reinstates.
  reinstatement_sim:
    simulate: {design: reinstatement}

analyses:
  cmr_recall:
    method: cmr
    dataset: morton2013
    starts: 4
    models:
      primacy: {start_context: every}
      categories: {start_context: every, free: [sem_item]}
  cmr_demo:
    method: cmr
    dataset: cmr_sim
    jobs: 2
    regions:
      hippocampus: {image: "dataset:masks/regions.nii.gz", labels: 1}
      cortex: {image: "dataset:masks/regions.nii.gz", labels: 2}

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

  encoding_demo:
    method: encoding
    dataset: encoding_sim
    stimuli: dataset:bids/stimuli
    features: {model: gabor}  # needs no download; config/examples/ has this demo with a network
    video: {task: video}
    retrieval: {item_column: pair}

  reinstatement_demo:
    method: reinstatement
    dataset: reinstatement_sim
    log_power: true
