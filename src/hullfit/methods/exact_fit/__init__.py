"""Exact fits: the coefficients with which some table within the errors has no residual.

Start at `fit`. `prior` puts a box around them all. `existence` finds one such table or proves that
there is none, and then `growth` says how much larger the errors would have to be. The proofs are
in docs/methods/exact-fit.md. `scatter` is for ordinary fits, which may say that there is none.

| Outer bounds | |
|---|---|
| `strips` | The rows, in the coordinates of the search |
| `pieces` | A part of the search space |
| `relaxation`, `chords` | The linear inequalities that hold in a piece |
| `programme` | Their linear programme, and the bound that its multipliers prove |
| `tree`, `splitting` | Split pieces until the programme's best point fits |
| `emptiness` | The parts of a piece that may still hold an exact fit |
| `layers` | A bound under outliers that needs no splitting |
| `pool` | The few rows that matter, and the pass that finds more |

| Inner bounds | |
|---|---|
| `guide` | The errors that push each row's residual furthest up and down |
| `admitted` | Coefficients that are proved to fit |
| `extremes` | Those of them that make a form greatest |
| `witnesses` | The value of a form there |
| `tables` | The table that they fit |
"""
