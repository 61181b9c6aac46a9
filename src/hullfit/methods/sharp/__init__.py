"""The sharp method: outer and inner bounds that close in on the true range.

`signs` settles the entries whose effect has a certain sign. `recentring`, `quadratic` and `cells`
bound what is left, and `schedule` shares the work among the ends. The proofs are in
docs/methods/sharp.md.
"""
