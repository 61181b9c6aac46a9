"""Text and tables for terminals and notebooks. Any layer may use it: it imports none."""
