"""A reader for each container of a table, but for delimited text. Start at `reader`, their base.

- In memory: `frames`, whose columns are `arrays` of numbers, `objects` or `times`.
- In `files`: `parquet`, and a `workbook` with its `number_formats`.
- Shared with text: `records` cuts lines into cells, and `header` finds the names.
"""
