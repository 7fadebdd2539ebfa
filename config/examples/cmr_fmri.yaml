# Map temporal reinstatement and retrieval success in BOLD recorded during spoken free recall.
datasets:
  scans: {bids: data/bids, fmriprep: data/fmriprep, space: MNI152NLin2009cAsym}

analyses:
  recall_maps:
    method: cmr
    dataset: scans
    task: freerecall
    events:                        # how the events files mark the task
      study: {trial_type: word}
      recall_start: {trial_type: recall_cue}
      recall: {trial_type: response}
      item_column: item
    recall_period_s: 75
    confounds: [motion6]
    jobs: 16
    # Leave `regions` out to use the paper's Harvard–Oxford and Jülich regions.
    regions:
      hippocampus: {image: data/atlas/aseg_mni.nii.gz, labels: [17, 53]}
      parahippocampal:
        image: data/atlas/HarvardOxford-cort-prob-2mm.nii.gz
        volumes: [33, 34]          # counted from 0, and thresholded at 25%
        structure: cortex
