"""The sharpness laboratory: it scales the errors, and compares methods on the same inner bounds.

Start at `sharpness`. A `plan` is run by `sweep`, which makes `attempts` at each scale and judges
them by `comparing`. `sheets` and `drawing` show the result.
"""
