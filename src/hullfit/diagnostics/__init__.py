"""Collinearity and errors-in-variables diagnostics: floating-point estimates, nothing proved."""
