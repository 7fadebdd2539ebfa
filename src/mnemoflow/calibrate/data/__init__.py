"""Cut each method's recordings to a patch, and pass them between jobs."""
