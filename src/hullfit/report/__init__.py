"""Finished results as text, JSON, CSV and HTML. No bound is proved here.

Start at `results`, which gathers what one run reports. `summary` words it, with `claims` for the
verdicts, and `json` serialises it through `strict_json`. `diagnosis` does both for a diagnosis.
`page` adds the `figures`, which are `drawings` turned into `svg`. `csv` spells a table, and `files`
writes any of these safely.

Each further question has its answer in `confidence`, `expressions`, `inverse` or `possible`. Those
that are tables of ranges share `ranges`. All such tables take their cells from `bounds_table`.
"""
