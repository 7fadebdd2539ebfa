"""Free recall in BIDS events files: finding the files and reading their lists."""
