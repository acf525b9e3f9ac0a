"""From a file's bytes to cells, numbers and units, whatever the table holds."""
