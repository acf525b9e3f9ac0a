"""A heavy vehicle's CAN bus: SAE J1939, and the files that it is logged in."""
