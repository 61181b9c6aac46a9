"""Gay's two methods, on whole interval matrices. The proofs are in docs/methods/gay.md.

Start at `method`, which has all that they share, and sums over the rows by `rowwise`. `qr` and
`normal` choose their preconditioners, and `sources` gives them the rows of a fit.
"""
