"""Read the runs of any fMRI method, and keep what was measured between jobs."""
