"""The front door for formulas. Start at `model`, which has `fit` and the `Model` it returns."""
