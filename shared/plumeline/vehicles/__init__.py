"""Vehicles and machines: from readings to rates, bins, modes and emission factors."""
