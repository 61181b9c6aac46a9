"""Drawing results on matplotlib axes. `hullfit.plots` is the public face of these."""
