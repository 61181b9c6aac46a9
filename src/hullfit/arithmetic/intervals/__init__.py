"""`IntervalMatrix`: arrays of intervals, kept by their ends and rounded outward.

Start at `matrix`. A matrix remembers the `exact_box` that the user stated, or a `lazy_box` if its
data stay on disk, and `operations` and `product` do its arithmetic.
"""
