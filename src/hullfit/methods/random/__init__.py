"""Random errors: how far they move a form, with a stated probability.

Start at `deviation`, which bounds that for both models. It measures vectors by their `sizes`, which
come from the `sums` of a pass, and takes its thresholds from `tails`. The proof is in
docs/methods/random.md.

`fit` widens the steady ranges by it into `bounds`, and `shares` estimates the part of each error.
"""
