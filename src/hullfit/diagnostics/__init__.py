"""Collinearity and the effects of errors, as floating-point estimates. Nothing here is proved.

Start at `diagnosis`. Every figure comes from the one QR `factor` of the `scaled_data`.
"""
