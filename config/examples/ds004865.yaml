# Context reinstatement in OpenNeuro ds004865 (pyFR): the task of Manning et al. (2011).
#
#   uv run snakemake --cores all --configfile config/examples/ds004865.yaml
#
# Point `bids` at your copy. The defaults already handle this data set's quirks: events are placed
# by `sample`, since `onset` does not count from the start of the recording, and what has to be
# left out is listed in tables/exclusions.tsv.

datasets:
  pyfr: {bids: data/ds004865}

analyses:
  pyfr_context:
    method: reinstatement
    dataset: pyfr
    montage: bipolar        # a session with only a monopolar file uses that, average-referenced
    log_power: true         # the paper z-scores raw power, which epileptic spikes can dominate
    # behavior_only: true   # if you have not downloaded the EDF files
    # variant: published    # the paper's uncorrected tests
    # subjects: [TJ005, TJ020]
