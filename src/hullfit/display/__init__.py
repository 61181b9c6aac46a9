"""Sections, tables and wording, for terminals and notebooks. It imports no other package.

Start at `document`, which is written once and shown as text or as HTML. `terminal` makes text safe
and fits it to a width, and `wording` quotes, lists and counts things in a message.
"""
