"""Reads lab sheets and published source profiles."""
