"""Real Kafka, PostgreSQL and Flink on loopback, without Docker, for development and tests."""
