"""Draws the picture in the README: python docs/images/overview.py"""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import hullfit as hf

HERE = Path(__file__).resolve().parent
PICTURE = HERE / "overview.png"

model = hf.fit("y ~ x", HERE.parent / "examples" / "line.csv", errors=0.25, method="sharp")
figure = Figure((10, 4), dpi=130, layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=[5, 4], gridspec_kw={"wspace": 0.06})
hf.plots.forecast(model, ax=left)
hf.plots.joint(model, "Intercept", "x", ax=right)
left.set_title("Every OLS line for these boxes is in the band", loc="left", fontweight="bold")
right.set_title("and its coefficients in the polygon", loc="left", fontweight="bold")
figure.savefig(PICTURE)
# A palette makes the file much smaller.
Image.open(PICTURE).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
    PICTURE, optimize=True
)
