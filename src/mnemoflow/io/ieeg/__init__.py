"""Intracranial and scalp recordings in BIDS: their files, channels, regions, clocks and signal."""
