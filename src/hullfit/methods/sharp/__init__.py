"""The sharp method: outer and inner bounds that close in on the true range.

Start at `refinement`, which takes one end through the stages: `screening` and `signs` settle the
entries whose effect has a certain sign, and `squares`, `quadratic` and `cells` bound what is left.
`schedule` shares the work among the ends, and where errors tie rows together, `branching` splits
the set of errors. The proofs are in docs/methods/sharp.md.

- For every stage: a `sub_box` holds the data that are left and a `bracket` what is known,
  `stopping` ends it, and `work` counts it.
- Before them, `recentring` bounds large tables in passes, by its `moves` and `loose_bound`.
- Beside them, `relaxation` seeks the quadratic's certificate.
- With absorbed categories, `anchoring` and its `anchor_bound` replace all the stages.
- A cell is bounded at its `corners`, with `tied_gains`, and cut by `trimming` and `splitting`.
"""
