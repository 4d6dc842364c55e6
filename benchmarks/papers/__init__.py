"""The source papers' figures beside ours: `python -m benchmarks.papers`."""
