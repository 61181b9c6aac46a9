"""A formula's rows as the methods see them. The proof is in docs/methods/computed-columns.md.

Start at `source`, which cuts the table into a `block` at a time. `layout` finds the columns that
come from one measurement, and `taylor` encloses them together.
"""
