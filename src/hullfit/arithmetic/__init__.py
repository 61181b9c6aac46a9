"""Verified arithmetic, in float64 and at any precision. Other packages round only through it.

`rounding` has single numbers and directed operations. `intervals` builds the tight, checked
`IntervalMatrix` on those, and `balls` the cheap arithmetic that the methods use inside.
`blocked_qr` and `constant` only choose, and `time_units` has the exact lengths of time.
docs/methods/intervals.md and docs/methods/balls.md have the proofs.
"""
