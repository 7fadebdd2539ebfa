# Real fMRI of 17 people who watch a film and then recall it: Chen et al. (2017), Nature
# Neuroscience 20, 115-125. The data are 481 voxels of posterior medial cortex, 85 MB in all.
#
#   uv run snakemake --cores all --configfile config/sherlock.yaml
#
# They have no stated licence, so do not pass on results/datasets/. Without a network, copy the
# authors' folder to DIR/sherlock2017/ and add `--config mirror=DIR`.
results: results
seed: 1

datasets:
  sherlock2017: {public: sherlock2017}

analyses:
  # Does a scene's pattern return when it is recalled, and do its annotations predict that pattern?
  sherlock:
    method: encoding
    dataset: sherlock2017
    encoding: {task: movie, image_column: scene, duration_s: null}
    retrieval:
      task: recall
      image_column: scene
      recall_delay_s: 0
      recall_duration_s: null  # recalls last 1.5 to 156 s
      probe_delay_s: null
      correct_column: null
    # The authors' patterns: plain means of data that they had filtered and z-scored.
    response: mean
    lag_s: 4.5
    high_pass_s: null
    standardize: false
    regions: {labels: {posterior_medial_cortex: 1}}

    stimuli: dataset:features
    features:
      model: precomputed
      levels: {places: places, people: people, words: words}
      compress: false
    # Neighbouring scenes are alike in their annotations and in their BOLD, whatever they show.
    fit: {model: ridge, circular_shifts: 49}

  # The response to the start of a new scene, when watching it and when recalling it.
  sherlock_boundaries:
    method: eica
    dataset: sherlock2017
    events: {trial_type: boundary}
    factors:
      phase: {film: {file.task: movie}, recall: {file.task: recall}}
    event_duration_s: 0
    fwhm_mm: 0  # the authors smoothed by 6 mm
    confounds: []
    spike_threshold_mm: null
