"""Balls, which are midpoints with radii, and the kernels that the methods run over rows.

Start at `ball`. `zonotopes` describes a block of rows, `kernels` sums over it in plain floating
point, and `row_sums` says what those sums prove.
"""
