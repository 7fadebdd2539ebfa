"""Free recall in the scanner, with recalls that follow the simulated signal."""
