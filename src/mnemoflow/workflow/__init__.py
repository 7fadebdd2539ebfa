"""The config file, and what the Snakemake rules ask of it."""
