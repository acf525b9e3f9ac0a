"""From records to Kafka: stored on disk first, then sent, and kept until acknowledged."""
