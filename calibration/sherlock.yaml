# Laid over config/sherlock.yaml, this calibrates both of its analyses for docs/validation.md.
seed: 20261225

analyses:
  sherlock:
    calibrate: {null_sets: 500, effects: [0.02, 0.05, 0.1], power_sets: 20}
  sherlock_boundaries:
    calibrate: {null_sets: 500, effects: [0.2, 0.4, 0.8], power_sets: 20}
