"""A formula's rows as the methods see them. The proof is in docs/methods/shared-errors.md."""
