"""From runs of `cells` to the exact numbers or the labels of one column.

Start at `builder`, which decides between the two. `spelling` says what one cell means, and
`scanning` reads many plain ones at once.

- Numbers: `number_parser` fills a `number_store`, under one `convention` for the decimal mark.
  `units` and `float_digits` help it, and `sentinels` knows those that stand for no reading.
- Other columns: `levels` for categories, `brackets` for `ranges`, and `times`.
- `refusals` words what is neither.
"""
