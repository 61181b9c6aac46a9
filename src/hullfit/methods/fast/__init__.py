"""The fast method, and the frame that every other family works in.

Start at `problem`. It chooses a `preconditioner`, and bounds `forms` by the `norm_bound`. A
`region` holds rows in that frame for the searches. The proof is in docs/methods/fast.md.

Where errors tie rows together, `mixing` chooses those to deflate, and `ties` tracks the others.

`first_pass` takes the first sums, and `interest` says which forms a small budget goes to.
"""
