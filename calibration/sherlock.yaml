# Laid over config/sherlock.yaml, this calibrates both of its analyses for docs/validation.md.
seed: 20261225

analyses:
  sherlock:
    calibrate: {null_sets: 200, jobs: 4}
  sherlock_boundaries:
    calibrate: {null_sets: 200, jobs: 4}
