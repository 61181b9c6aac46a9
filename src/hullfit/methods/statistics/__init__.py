"""Quantities that are not linear forms of the solution.

`inflation` proves ranges of the collinearity indices. `indices` only estimates: Gay's ρ_S, and the
share of a width that each error causes.
"""
