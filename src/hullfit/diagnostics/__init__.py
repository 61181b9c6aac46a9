"""Collinearity and the effects of errors, as floating-point estimates. Nothing here is proved.

Start at `diagnosis`, from which every figure is reached, and whose `findings` sum them up.

- The data: `inputs` and `error_sizes` are read into `scaled_data`, with one QR `factor` and its
  `spectrum`. `arrays` keeps extreme units from overflowing, and has the base of all results.
- Collinearity: `variance`, `relations` among the columns, and zero `enrichment`.
- Fits: `ordinary` and `orthogonal`.
- The errors: their `error_effects`, the fit's `sensitivity` to them, and its `nonlinearity`.
"""
