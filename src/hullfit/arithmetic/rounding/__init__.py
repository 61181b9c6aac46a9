"""Single numbers: read exactly, operated on in a chosen direction, and printed on a chosen side.

Start at `directed`, the protocol that `directed_float` and `directed_mp` implement. `numbers` has
the error model that balls rely on, and `reading` turns a user's number into a fraction.
"""
