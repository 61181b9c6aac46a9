"""Sweeping the error scale, to compare enclosure methods against the same attained values."""
