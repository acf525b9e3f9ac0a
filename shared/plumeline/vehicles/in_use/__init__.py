"""The regulations' in-use tests: what is kept of each second, and the verdicts made of it."""
