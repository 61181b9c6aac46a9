"""Writes the synthetic table calibration.csv: python docs/examples/calibration.py"""

from pathlib import Path

import numpy as np

generator = np.random.default_rng(0)
nominal = np.arange(10, 101, 10)
# Each error is drawn within the bound that the tutorial states, with room left for rounding.
load = nominal * (1 + generator.uniform(-0.001, 0.001, len(nominal)))
signal = 0.05 + 0.2 * load - 0.0001 * load**2 + generator.uniform(-0.0015, 0.0015, len(nominal))
rows = [f"{kilograms},{volts:.3f}\n" for kilograms, volts in zip(nominal, signal, strict=True)]
Path(__file__).with_suffix(".csv").write_text("load,signal\n" + "".join(rows))
