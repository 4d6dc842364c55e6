"""The stream on simulated meters: `python -m benchmarks.stream` and `benchmarks.stream.growth`."""

import gc
import os

# As the flexcast command sets them, for the runs that are made in this process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000)
