"""Speed beside other software: ``python -m benchmarks [NAME...]``."""
