"""Flags, wording, tables and charts, rendered alike for terminal, dashboard and report."""
