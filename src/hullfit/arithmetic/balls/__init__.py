"""Balls, which are midpoints with radii, and the kernels that the methods run over rows.

Start at `ball`. `zonotopes` describes a block of rows, `kernels` sums over it in plain floating
point, and `row_sums` says what those sums prove.

- Making balls: `box` from stated intervals, and `measured` from a table's floats.
- Tied errors: `error_parts` has their unknowns, `part_sums` and `group_sums` their kernels, and
  `deflation` moves them out of the rows.
- Other bounds: `spectral` on eigenvalues, and `polygons` on a product over a plane zonotope.
"""
