"""How rows reach the methods: in blocks, pass by pass, from memory, disk or Dask.

Start at `protocols`, which says what a source of rows must answer. `matrices` and `lazy_matrices`
are the sources behind `lstsq`; that of a formula is in `regression.rows`. `passes` runs the work.
"""
