"""Delimited text, from bytes to cells.

Start at `reader`. It takes lines from `decoding`, finds their `dialect`, and cuts them by `grid`.

`preamble` deals with the lines above the header, and `ahead` scans chunks on all cores.
"""
