"""Data sets with known effects, written as real files."""
