"""How rows reach the methods: in blocks, pass by pass, from memory, disk or Dask.

Start at `protocols`, which says what a source of rows must answer, and `grid` how finely.

- Sources: `matrices` and `lazy_matrices` are those behind `lstsq`, and `tied` adds error specs and
  lags to them. That of a formula is in `regression.rows`.
- Errors, for both: `sizes` and `uses` turn a spec into an `error_set`. `scatter` says what its
  random parts do to the rows, and `departures` what the others come to in a witness.
- `absorbed` projects categories out of a source's rows.
- Work: `passes` runs it over the blocks, while `blas` keeps BLAS to one thread.
"""
