"""What an operator's commands send or fetch: replays, marks, amendments and archives."""
