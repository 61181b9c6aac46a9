"""Proved bounds for least squares on data known only within intervals."""
