"""The outside world: topics, store, settings, file formats and metrics."""
