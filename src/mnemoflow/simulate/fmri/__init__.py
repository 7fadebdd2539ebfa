"""The scanner that every simulated fMRI design is run in."""
