"""The false-positive rate and power of an analysis, measured on its own data."""
