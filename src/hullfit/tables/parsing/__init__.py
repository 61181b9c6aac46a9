"""From runs of `cells` to the exact numbers or the labels of one column.

Start at `builder`, which decides between the two. `spelling` says what one cell means, and
`scanning` reads many plain ones at once.
"""
