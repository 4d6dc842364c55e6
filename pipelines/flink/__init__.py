"""The stream on Apache Flink: start with `job`; `connector` reads, and `deliveries` orders."""
