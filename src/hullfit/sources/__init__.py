"""How rows reach the methods: in blocks, pass by pass, from memory, disk or Dask.

Start at `protocols`, which says what a source of rows must answer. `matrices` and `lazy_matrices`
are the sources behind `lstsq`, and `tied` adds error specs and lags to them; that of a formula is
in `regression.rows`. `uses` and `sizes` give a spec its meaning for both. `passes` runs the work.
"""
