# A mnemoflow config: data sets, and analyses of them. As it stands it fits a model to a sample of
# real free recall. Replace that with your own data, then run
#
#   mnemoflow check config.yaml
#   mnemoflow run --cores all --configfile config.yaml
#
# config/examples/ has whole configs for each method. Indent with spaces.

results: results  # The output folder: new, empty, or one that mnemoflow wrote.
seed: 1

datasets:
  words: {sample: Morton2013}

  # words: {recall_table: recall.csv}  # Columns: subject, list, trial_type, position, item.
  # scans: {runs: runs.tsv}  # Columns: subject, task, run, bold, events; also mask, confounds, tr.
  # lab: {bids: data/bids, fmriprep: data/fmriprep, space: MNI152NLin2009cAsym}
  # implant: {bids: data/ds004865}

analyses:
  # Each name becomes a folder of results. `variant: published` follows the paper; the default,
  # `strict`, changes the steps that the method's page lists as biased.
  word_model:
    method: cmr
    dataset: words

  # faces:
  #   method: searchlight
  #   dataset: scans
  #   train:
  #     task: objects
  #     positive: {trial_type: face}  # A column of your events files, and its value.
  #     negative: {trial_type: house}

  # networks:
  #   method: eica
  #   dataset: lab
  #   factors:
  #     age: {recent: {trial_type: recent}, remote: {trial_type: remote}}

  # context:
  #   method: reinstatement
  #   dataset: implant
  #   behavior_only: true  # Events alone, no signal files.
