"""The sharpness laboratory: it scales the errors, and compares methods on the same inner bounds.

Start at `sharpness`. A `plan` is run by `sweep`, and shown by `sheets` and `drawing`.
"""
