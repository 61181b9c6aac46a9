"""Standard errors, t, p, sigma, R² and confidence limits, over all the tables.

`quantities`, `significance` and `confidence` start from the first bounds of `moments` and `totals`.
`extremes` then runs a `search` for each end, which makes the `cuts` from which `plane` and
`squares` conclude. `student` encloses the t distribution.

`statistic` has what they all share, and `at_rows` the witnesses of limits at new rows.
"""
