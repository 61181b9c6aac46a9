"""From the text of a formula to the named columns of a design matrix.

Start at `terms`, which expands the tree that `grammar` gives. `factors` reads each factor into
`expressions`, and `design` codes the categories and names the columns. `functions` has those that a
factor may call, `lags` has lag() and diff(), and `sizes` limits powers and constants.
"""
