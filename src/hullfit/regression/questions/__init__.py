"""What is asked of a regression besides its bounds. `api.model` puts the questions.

Start at `verdicts`, which decides a claim, and `margin`, which repeats that with other errors.
`curves` has the rows of a plotted band, and `advice` warns of a default error that does harm.
`error_budget`, `standard_errors` and `diagnosing` estimate, but for the proved VIFs of the last.

- Coefficients: those `chosen` by name, and `expressions` in them, with `functions` of one quantity,
  which a `graph` encloses.
- Statistics: `statistics` and `confidence` are proved, and `residuals` is not.
- Backwards: `inverse` finds a predictor from readings, and `possible` a table from figures.
"""
