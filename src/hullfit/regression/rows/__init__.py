"""A formula's rows as the methods see them. The proof is in docs/methods/computed-columns.md.

Start at `source`, which cuts the table into a `block` at a time.

- For the whole table: `uses` ties each variable to the set of errors, and `layout` finds the
  columns that come from one measurement.
- In a block: `amounts` gives the variables, and `evaluator` the columns, by `evaluation` on
  intervals or together as `taylor` models, whose terms become `generators`.
- With categories after a bar: `absorbed` demeans the blocks.
- For random errors: `scatter` bounds their effect, from `derivatives`.
- For a witness: `witness_tables` writes it out, and `departures` lists its offsets and outliers.
- In a long block: `radii` keeps one radius for each column while that serves.
"""
