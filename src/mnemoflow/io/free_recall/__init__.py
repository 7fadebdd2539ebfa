"""Free recall, from BIDS events files or from a table of studied and recalled items."""
