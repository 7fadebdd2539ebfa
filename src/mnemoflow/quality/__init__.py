"""Each subject's data quality, for every analysis that reads fMRI runs. See docs/quality.md."""
