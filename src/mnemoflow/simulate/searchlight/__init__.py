"""Instructed recollection and familiarity blocks, then a recognition test with related lures."""
