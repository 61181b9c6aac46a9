"""What is asked of a regression: coefficients, forecasts, claims, margins and error budgets.

Start at `analysis`, which holds a regression together with its fit.
"""
