"""The table, the figure and the sentences of a calibration."""
