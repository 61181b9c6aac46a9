"""Dates, time stamps and durations, read as exact numbers of some unit since an origin.

`spellings` recognises a cell, and `runs` and `typed` turn runs of cells into whole ticks. A first
pass makes a `survey`, which settles a `clock`. A second one gives the column's `numbers`.
`labels` puts the dates of a category in order.
"""
