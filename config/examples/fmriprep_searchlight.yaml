# The whole searchlight on fMRIPrep output. Change the paths, tasks, columns and labels to yours.
#
#   mnemoflow check config/examples/fmriprep_searchlight.yaml

datasets:
  lab:
    bids: data/bids              # The events files are here.
    fmriprep: data/fmriprep
    space: MNI152NLin2009cAsym   # Or T1w, with `warp` below.

analyses:
  recollection:
    method: searchlight
    dataset: lab
    variant: strict              # `published` runs the paper's shuffles instead.
    discard_volumes: 3
    confounds: [motion6]

    # The classifiers learn to tell these blocks apart.
    train:
      task: instructed
      positive: {trial_type: recollection}
      negative: {trial_type: familiarity}
      remove: {trial_type: study}          # These scans go before detrending.
      behavior:                            # Optional: performance inside the two kinds of block.
        studied: {trial_type: studied}
        unstudied: {trial_type: unstudied}
        old: {response: old}
        new: {response: new}

    # Their output is then related to the responses in this task.
    test:
      task: plurals
      studied: {trial_type: studied}
      related_lure: {trial_type: related_lure}
      unrelated_lure: {trial_type: unrelated_lure}
      old: {response: old}                 # Ratings can be pooled: [sure old, unsure old]
      new: {response: new}
      latency: response_time
      windows_scans: [[-2, -1], [0, 1], [2, 3], [4, 5]]

    radius_mm: 6                 # The paper's 2 voxels of 3 mm, whatever your voxel size.

    # As in the paper: despike, and search in each subject's own space. `warp` needs `space: T1w`.
    # despike: true
    # warp: {space: MNI152NLin2009cAsym}

    # To name clusters, give a label image in the group's space and its table of `index` and `name`.
    # atlas: data/atlas_dseg.nii.gz
    # atlas_labels: data/atlas_dseg.tsv
