# Context reinstatement in the scalp EEG of OpenNeuro ds004395 (PEERS): free recall of 16-word lists.
#
#   uv run snakemake --cores all --configfile config/examples/ds004395.yaml
#
# Point `bids` at your copy. Final free recall and recognition follow the lists, and are left out.

datasets:
  peers: {bids: data/ds004395}

analyses:
  peers_context:
    method: reinstatement
    dataset: peers
    task: ltpFR
    events: {list_column: trial}
    log_power: true
    # Each electrode's site follows from its position, and says nothing certain of the brain below.
    regions:
      frontal: frontal
      central: central
      left_temporal: left temporal
      right_temporal: right temporal
      posterior: [parietal, occipital]
    # behavior_only: true   # if you have not downloaded the signal files
    # power_method: morlet
    # word_vectors: vectors/words.tsv   # adds the semantic clustering score
    # subjects: [LTP063]

  # The context maintenance and retrieval model takes the same events:
  # peers_cmr: {method: cmr, dataset: peers, task: ltpFR, events: {list_column: trial}}
