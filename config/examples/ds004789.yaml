# Context reinstatement in OpenNeuro ds004789 (FR1): delayed free recall of 12-word lists.
#
#   uv run snakemake --cores all --configfile config/examples/ds004789.yaml
#
# Point `bids` at your copy. The defaults already handle this data set's quirks: events are placed
# by `sample`, since `onset` does not count from the start of the recording, and practice lists,
# repeated lists and events without a sample are listed in tables/exclusions.tsv.

datasets:
  fr1: {bids: data/ds004789}

analyses:
  fr1_context:
    method: reinstatement
    dataset: fr1
    montage: bipolar        # a session with only a monopolar file uses that, average-referenced
    log_power: true         # the paper z-scores raw power, which epileptic spikes can dominate
    # behavior_only: true   # if you have not downloaded the EDF files
    # variant: published    # the paper's uncorrected tests
    # subjects: [R1001P, R1002P]
