"""A reader for each container of a table, but for delimited text. Start at `reader`, their base."""
