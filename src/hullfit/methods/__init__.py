"""The methods that bound a least-squares solution, over any source of rows.

Start at `fit`, for which `enclosing` runs the families. `fast` gives the first outer bounds,
`sharp` narrows them and `inner` finds data that nearly reach them. `rank` decides whether bounds
exist, and `gay` has Gay's two methods. `statistics` and `collinearity` bound what their names say.
`random` turns a fit into one that holds with a probability, and `lstsq` is the door for matrices.

- Going in: `arguments`, `settings`, and the `allowance` of work. `dummies` chooses the rows.
- Coming out: `bounds` and their `tabulation`, a `decision`, and a `joint` range.
- Other fits: `exact_fit` counts only the tables without residual.
- Other questions: a `quantity` is `linear`, a `ratio` or a statistic, whose bounds `findings` and
  `joining` put together. `matching` seeks one table for several figures.
- Besides: `many` shares work among forms, and `attained` holds the witnesses of some bounds.
"""
