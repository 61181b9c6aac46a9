"""Drawings of results on matplotlib axes. Start at `style`; `hullfit.plots` is their front door."""
