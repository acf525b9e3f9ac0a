"""Reads the tables that an inventory is made from: activity, and factors from elsewhere."""
