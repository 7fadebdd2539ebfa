# The design of Bone and Buchsbaum (2021) on your own fMRIPrep output: cortex on the surface and
# the hippocampus in the volume, with VGG16 (the default, which needs the extra `dnn`).
# fMRIPrep must have written both spaces: --output-spaces fsnative T1w
datasets:
  recall: {bids: data/bids, fmriprep: data/fmriprep, space: fsnative}
  # Ranks computed elsewhere start at the statistics:
  # ranks: {rank_table: data/ranks.csv}

analyses:
  reactivation:
    method: encoding
    dataset: recall
    stimuli: data/bids/stimuli  # events name files relative to this folder
    confounds: [motion6]

    encoding:
      task: nback
      image_column: stim_file
    retrieval:
      task: recall
      trials: {trial_type: cue}  # one event for each trial, at the cue's onset
      image_column: cued_image   # the studied image, not the probe
      item_column: pair
      probe_column: condition
      correct_column: accuracy
      recall_delay_s: 1          # all delays count from the cue
      recall_duration_s: 6
      probe_delay_s: 10
      probe_duration_s: 3
    video: {task: clips}         # optional
    recognition: {old: same, lure: similar}

    regions:
      annotation: "data/freesurfer/sub-{subject}/label/{hemi}.aparc.a2009s.annot"
      hippocampus_space: T1w  # its labels come from fMRIPrep's aparcaseg, in func/ or anat/
      include: [hippocampus, calcarine]  # leave out to decode all 74 cortical regions too
