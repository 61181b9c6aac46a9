"""From the text of a formula to the named columns of a design matrix."""
