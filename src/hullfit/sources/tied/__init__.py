"""Matrices whose columns have error specs, or are lags of one another.

Start at `source`, which wraps the rows of plain matrices. `stating` and `lags` check what the user
gave, `layout` turns that into a set of errors, and `block` encloses the rows. `departures` lists
the offsets, gains and outliers of a witness.
"""
