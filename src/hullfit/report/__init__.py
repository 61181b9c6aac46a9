"""Finished results as text, JSON, CSV and HTML. No bound is proved here.

Start at `results`, which gathers what one run reports. `summary` words it, `json` serialises it,
and `page` adds the `drawings`. `files` writes any of them safely.
"""
