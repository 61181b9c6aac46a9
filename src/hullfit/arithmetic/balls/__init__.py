"""Balls, which are midpoints with radii, and the sums that the methods take over rows.

Start at `ball`. `zonotopes` describes a block of rows, `float_sums` sums over it in plain floating
point, and `row_sums` says what those sums prove.

- Making balls: `box` from stated intervals, and `measured` from a table's floats.
- Tied errors: `error_parts` has their unknowns, `part_sums` and `group_sums` their sums, and
  `deflation` moves them out of the rows.
- Other bounds: `spectral` on eigenvalues, and `polygons` on a product over a plane zonotope.
- Other sums: `strips` sweeps a box where it lies, and `ordered` gives the same bits everywhere.
"""
