"""Tonnes a year from factors and activity, with their provenance."""
