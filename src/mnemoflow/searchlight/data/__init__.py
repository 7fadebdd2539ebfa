"""Find, check and read the inputs; the files that pass between jobs."""
