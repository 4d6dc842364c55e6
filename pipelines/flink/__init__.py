"""The stream on Apache Flink: start with `job`; `connector` and `watch` are its sources."""
