"""The front door for formulas.

Start at `fitting`, whose `fit` returns a `Model`. That answers the questions, and a claim gets a
`Check`. The command line and the page ask through `Model` too.
"""
