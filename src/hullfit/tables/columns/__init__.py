"""Parsed columns: how they are stored, and which of their rows a table shows. Start at `views`."""
