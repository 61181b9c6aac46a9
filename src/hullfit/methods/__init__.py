"""The methods that bound a least-squares solution, over any source of rows.

Start at `fit`, for which `enclosing` runs the families. `fast` gives the first outer bounds,
`sharp` narrows them and `inner` finds data that nearly reach them. `rank` decides whether bounds
exist, and `gay` has Gay's two methods. `statistics` and `collinearity` bound what their names say.
`random` turns a fit into one that holds with a probability, and `lstsq` is the door for matrices.

- Going in: `arguments`, `settings`, and the `allowance` of work. `dummies` chooses the rows.
- Coming out: `bounds` and their `tabulation`, a `decision`, and a `joint` range.
"""
