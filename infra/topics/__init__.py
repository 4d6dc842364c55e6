"""Message logs behind one interface: Kafka, or an SQLite file."""
