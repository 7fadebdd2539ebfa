# Faces against houses in one subject of Haxby et al. (2001), read through a run sheet.
#
# The data are PyMVPA's excerpt (https://github.com/PyMVPA/PyMVPA, CC BY-SA 3.0). Put them in
# data/haxby2001, so that mask.nii.gz and the folder sub001 are there, then run
#
#   snakemake --cores all --configfile config/examples/haxby_searchlight.yaml
#
# The excerpt's signal rises at its listed onsets, with no haemodynamic delay. The report therefore
# flags its timing, and the labels, which allow for that delay, come about two scans late.
#
# The sheet lists each run's files, relative to itself. Use it as a model for SPM, FSL or AFNI output.

datasets:
  haxby:
    runs: config/examples/haxby_searchlight_runs.tsv

analyses:
  faces:
    method: searchlight
    dataset: haxby
    train:
      task: objects
      positive: {trial_type: face}
      negative: {trial_type: house}
    # There is no test task, so the analysis stops at accuracy maps.
    fwhm_voxels: 0  # The excerpt is one slice, analysed without smoothing.
