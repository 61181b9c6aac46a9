"""Single numbers: read exactly, operated on in a chosen direction, and printed on a chosen side.

Start at `directed`, the protocol that `directed_float` and `directed_mp` implement. `numbers` has
the error model that balls rely on, and `selfcheck` tests the processor against it.

- In float64: `error_free` has + − × ÷, on which `elementary` and `sine` are built.
- In mpmath: `exact_products` multiplies matrices of `dyadic` numbers, by `limb_products` or
  `term_products`.
- Reading: `reading` takes the user's `containers`, with their `labels`, and the `number_types` in
  them, within `limits`. `nearest` finds the floats of many decimals at once.
- Printing: `decimals`.
"""
