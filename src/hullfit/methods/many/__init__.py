"""Narrows the bounds of many forms, which share their work. Start at `schedule`.

`stacked` proves the sharp method's quadratic bound for thousands of ends at once, and `relaxation`
chooses its multipliers. `half_spaces` carries the bounds of some forms over to their neighbours.
The proofs are in docs/methods/many-forms.md.

`batches` runs the first on small tables, and `lenders` keeps the ends that serve the others.
"""
