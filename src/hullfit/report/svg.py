"""A plot as SVG that can stand inside a page whose policy forbids inline styles."""

from __future__ import annotations

import hashlib
import io
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree

from hullfit.report.drawings.style import size_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Picture(NamedTuple):
    """`rules` are the CSS rules of the classes that `markup` uses."""

    markup: str
    rules: set[str]


def picture(draw: Callable[[Axes], None], title: str, rows: int | None = None) -> Picture:
    """Needs no display, and leaves the user's figures and settings alone."""
    from matplotlib import style
    from matplotlib.figure import Figure

    # Text stays text, for the browser to set. The salt keeps ids apart, and the same in each run.
    settings = {"svg.fonttype": "none", "svg.hashsalt": title}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size_for(rows), layout="constrained")
        draw(figure.add_subplot())
        out = io.StringIO()
        figure.savefig(out, format="svg")
    return _inline(ElementTree.fromstring(out.getvalue()), title)


def _inline(root: ElementTree.Element, title: str) -> Picture:
    rules = set()
    for node in root.iter():
        node.tag = _local(node.tag)
        node.attrib = {_local(key): value for key, value in node.items()}
        node[:] = [child for child in node if _local(child.tag) not in ("metadata", "style")]
        if node.tag == "g":
            node.attrib.pop("id", None)  # every figure has the same ones
        if declarations := node.attrib.pop("style", None):
            node.set("class", name := f"s{hashlib.sha256(declarations.encode()).hexdigest()[:8]}")
            rules.add(f".{name} {{ {declarations} }}")
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": title}
    return Picture(ElementTree.tostring(root, encoding="unicode"), rules)


def _local(name: str) -> str:
    return name.rpartition("}")[2]
