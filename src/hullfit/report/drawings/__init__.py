"""Drawings of results on matplotlib axes. `hullfit.plots` is their front door.

Start at `style`. `ranges` draws coefficients, `forecast` a band, and `shares` parts of a whole.
`residuals` sets each residual beside what the errors of its row could explain.
"""
