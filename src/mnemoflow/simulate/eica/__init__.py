"""A simulated study of autobiographical recollection, for event-related ICA."""
