"""A simulated free-recall study with intracranial recordings."""
