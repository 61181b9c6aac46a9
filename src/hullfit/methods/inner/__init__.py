"""Inner bounds: data within the errors, and the proved value of a form there.

Start at `search`. `vertices` and `ascent` search in floating point. `proving` chooses a proof of
what they find, that of `witness` or the cheaper one of `first_order` or `second_order`, and
`values` applies it. `rational` solves small problems exactly.

`unknowns` chooses the errors that tie rows together.
"""
