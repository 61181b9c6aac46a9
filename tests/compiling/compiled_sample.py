"""The least kernels that use all that `jit` offers."""

from hullfit.compiling.jit import Vector, added, added_product, fused, inner, kernel, plus_product


@inner
def _lost(a: float, b: float) -> float:
    total = a + b
    back = total - a
    return (a - (total - back)) + (b - back)


@kernel
def lost_in_sums(a: Vector, b: Vector) -> float:
    """Any reordering beyond the marked additions would make this 0."""
    total = products = 0.0
    for k in range(len(a)):
        total = added(total, _lost(a[k], b[k]))
        products = added_product(products, _lost(a[k], b[k]), 2.0)
    return plus_product(total, products, 0.5)


@kernel
def lost_in_product(a: float, b: float) -> float:
    return fused(-(a * b), a, b)
