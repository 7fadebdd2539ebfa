# Event-related ICA of OpenNeuro ds001748: autobiographical, episodic and semantic retrieval in
# children, adolescents and adults (Fynes-Clinton, Marstaller & Burianová 2019).
# Download the data set and run fMRIPrep on it first.
#
#   mnemoflow check config/examples/ds001748_eica.yaml

datasets:
  retrieval:
    bids: data/ds001748
    fmriprep: data/ds001748-fmriprep
    space: MNI152NLin2009cAsym

analyses:
  retrieval_networks:
    method: eica
    dataset: retrieval
    tasks: [autobio, episodic, semantic]   # One run each.
    exclude_subjects: [adult19]            # Has a single autobiographical trial.

    factors:
      memory:
        autobiographical: {trial_type: autobio}
        episodic: {trial_type: episodic}
        semantic: {trial_type: [semantic, semanti]}   # sub-child20's last label is cut short.
    # Each run also has five control trials. They are modelled, but not decomposed.
    nuisance_events:
      control: {trial_type: control}

    # Trials come every 14 s with few gaps, so the level of a response is less certain than its
    # shape. Look at variance_inflation in tables/design.tsv before you lengthen the window.
    window_s: [-6, 27]

    covariates: [age]      # From participants.tsv.
    # group_column: group  # Compares children, adolescents and adults.
    jobs: 10               # Three FastICA runs in each.
