"""`IntervalMatrix`: arrays of intervals, kept by their ends and rounded outward.

Start at `matrix`. It remembers the `exact_box` that the user stated, or a `lazy_box` if its data
stay on disk.

- Its other members: `array`, `comparison`, `conversion` and `printing`.
- Its arithmetic: `operations`, `product` and `waves`. `sweeps` hands long operations in float64 to
  `compiled_operations`.
- Linear systems: `solve` proves, by a `contraction`, what `approximate` has guessed.
"""
