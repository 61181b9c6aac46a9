"""Text to trees: formulas, error specs and claims. No data are read here, and no text is run.

Start at `formulas`, `specs` or `claims`. `syntax` has the tokens and the limits that they share.
`specs` cuts its text into `summands`, and reads each as one of the `parts`.

`reading` turns an expression in the coefficients into `quantities`, and `noise` reads the choice of
standard errors.
"""
