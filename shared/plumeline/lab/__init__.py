"""Filters and canisters: lab results joined with the source from which they were sampled."""
