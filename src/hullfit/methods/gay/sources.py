"""Gay's methods by name, on the enclosing box of any source of rows."""

from __future__ import annotations

from hullfit.arithmetic.balls.ball import quiet
from hullfit.methods.gay.method import GayMethod
from hullfit.methods.gay.normal import NormalMethod
from hullfit.methods.gay.qr import QrMethod
from hullfit.methods.settings import Settings
from hullfit.sources.matrices import hulls
from hullfit.sources.protocols import RowSource


@quiet
def gay_method(name: str, source: RowSource, settings: Settings) -> GayMethod:
    whole, method = hulls(source), QrMethod if name == "gay" else NormalMethod
    return method(whole[:, :-1], whole[:, -1], tau_rel=settings.tau_rel, tau_abs=settings.tau_abs)
