"""Compiles every kernel afresh, and checks in its LLVM code that it rounds as it is written."""

import argparse
import importlib
import inspect
import os
import re
import sys
import tempfile
from pathlib import Path

import hullfit

PACKAGE = Path(hullfit.__file__).parent

_FLAGS = {"fast", "nnan", "ninf", "nsz", "arcp", "contract", "afn", "reassoc"}
_ATTRIBUTES = re.compile(r'"(?:denormal-fp-math[\w-]*|[\w-]+-fp-math)"|denormal_fpenv')
_INEXACT = re.compile(
    r"@(?:llvm\.|__svml_|numba_|npy_)?(?:pow|exp|log|a?sin|a?cos|a?tan|cbrt|hypot|erf|[lt]gamma)"
    r"(?!e)[\w.]*\("
)
_SUM = re.compile(r"= (?:tail )?(?:fadd |call .*@llvm\.(?:fmuladd|vector\.reduce\.fadd)\.)")
_PRODUCT = re.compile(r"= fmul .* (%\S+), (%\S+)$")
_FUSED = re.compile(r"call .*@llvm\.fmuladd\.")


def kernel_files():
    return sorted(PACKAGE.rglob("compiled*.py"))


def kernel_modules():
    files = (file.relative_to(PACKAGE.parent).with_suffix("") for file in kernel_files())
    return [".".join(file.parts) for file in files]


def faults(code, source):
    """The lines of LLVM `code` that take a liberty which the Python `source` did not ask for."""
    may_reorder = bool(re.search(r"\badded(_product)?\(", source))
    may_fuse = bool(re.search(r"\b(added|plus)_product\(", source))

    def is_fault(line, products):
        # Names and strings may hold any word.
        flags = _FLAGS.intersection(re.sub(r'"[^"]*"|;.*', "", line).split())
        # LLVM copies a sum's flag to the steps that only pass its value on.
        is_passed_on = re.search(r"= (phi|select) ", line)
        if may_reorder and (_SUM.search(line) or is_passed_on):
            flags.discard("reassoc")
        # A product that is added to a zero loses its addition, and keeps the flag.
        if may_fuse and (factors := _PRODUCT.search(line)) and not products & {*factors.groups()}:
            flags.discard("reassoc")
        is_fused = not may_fuse and _FUSED.search(line)
        return flags or is_fused or _ATTRIBUTES.search(line) or _INEXACT.search(line)

    found = []
    for function in code.split("\ndefine "):
        products = set(re.findall(r"(%\S+) = f(?:mul|div) ", function))
        found += [line.strip() for line in function.splitlines() if is_fault(line, products)]
    return found


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    found = []
    # numba cannot show code that came from its cache.
    with tempfile.TemporaryDirectory() as cache:
        os.environ |= {"NUMBA_CACHE_DIR": cache, "NUMBA_DISABLE_JIT": "0"}
        for module in map(importlib.import_module, kernel_modules()):
            kernels = {k: v for k, v in vars(module).items() if hasattr(v, "inspect_llvm")}
            own = [] if kernels else ["it has no kernel"]
            for name, kernel in kernels.items():
                [code] = kernel.inspect_llvm().values()
                own += [f"{name}: {line}" for line in faults(code, inspect.getsource(module))]
            print(f"{module.__name__}: {len(kernels)} kernels, {len(own)} faults", *own, sep="\n  ")
            found += own
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
