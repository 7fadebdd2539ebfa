"""Readers for users' files and writers for results."""
