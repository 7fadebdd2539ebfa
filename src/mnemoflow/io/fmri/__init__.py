"""Finding, checking and reading fMRI runs, from fMRIPrep output or a run sheet."""
