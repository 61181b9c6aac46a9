"""Mutants of the proved code, and how they are tried. `audit.mutate` is the command."""
