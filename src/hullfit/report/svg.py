"""A plot as SVG that can stand inside a page whose policy forbids inline styles."""

from __future__ import annotations

import hashlib
import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree import ElementTree

from hullfit.process import ignoring_warnings
from hullfit.report.drawings.style import size_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Picture(NamedTuple):
    """`rules` are the CSS rules of the classes that `markup` uses."""

    markup: str
    rules: set[str]


_DRAWING = threading.RLock()
# These say how the process shows figures or counts dates, and are no part of a style.
_NOT_STYLE = ("backend", "interactive", "toolbar", "timezone", "date.epoch", "webagg")


def picture(draw: Callable[[Axes], None], title: str, rows: int | None = None) -> Picture:
    """Needs no display, and leaves the user's figures and settings alone."""
    from matplotlib.figure import Figure

    # Text stays text, for the browser to set. The salt keeps ids apart, and the same in each run.
    with (
        _default_style({"svg.fonttype": "none", "svg.hashsalt": title}),
        ignoring_warnings("Glyph .* missing|Matplotlib currently does not support"),
    ):
        figure = Figure(size_for(rows), layout="constrained")
        draw(figure.add_subplot())
        out = io.StringIO()
        figure.savefig(out, format="svg")
    return _inline(ElementTree.fromstring(out.getvalue()), title)


@contextmanager
def _default_style(changes: dict[str, str]) -> Iterator[None]:
    """matplotlib has one set of settings for all threads, so pictures take turns with it.

    Its own `rc_context` restores every setting, which would undo another thread's changes.
    """
    import matplotlib

    current: Any = matplotlib.rcParams
    defaults: Any = matplotlib.rcParamsDefault
    wanted = {key: defaults[key] for key in defaults if not key.startswith(_NOT_STYLE)} | changes
    with _DRAWING:
        found = {key: current[key] for key in wanted if current[key] != wanted[key]}
        try:
            current.update({key: wanted[key] for key in found})
            yield
        finally:
            current.update({key: found[key] for key in found if current[key] == wanted[key]})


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
