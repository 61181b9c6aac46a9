"""Parsed columns: how they are stored, and which of their rows a table shows. Start at `views`.

A `spool` stores them, and a `selection` picks the rows. `brackets` has the columns of ranges.
"""
