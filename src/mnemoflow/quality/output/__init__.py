"""The table, the overview and the picture of each subject."""
