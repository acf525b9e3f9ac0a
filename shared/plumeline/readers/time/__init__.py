"""From a log's stamps to one row for each second."""
