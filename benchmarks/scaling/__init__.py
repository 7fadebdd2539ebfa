"""Time and memory at full size: ``python -m benchmarks.scaling [METHOD...]``."""
