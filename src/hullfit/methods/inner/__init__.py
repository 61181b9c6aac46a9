"""Inner bounds: data within the errors, and the proved value of a form there.

Start at `search`. `vertices` and `ascent` search in floating point, `witness` proves what
they find, and `rational` solves small problems exactly.

`unknowns` chooses the errors that tie rows together.
"""
