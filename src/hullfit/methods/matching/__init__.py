"""The search for one table that gives several figures at once.

Start at `search`, which proves what it finds. `moves` says how a table can change, and `steps`
solves the linearised problem. Those two only choose.

A `window` holds the values that one figure allows.
"""
