"""Kafka, Redis and the aggregator's API: where they are, and their failures in plain words."""
