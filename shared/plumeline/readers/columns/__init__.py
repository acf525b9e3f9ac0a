"""Which column of a log becomes which channel."""
