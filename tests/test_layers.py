"""Imports point one way."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import exact_haf

PACKAGE = Path(exact_haf.__file__).parent

# From top to bottom. A layer may import itself and the rows below it, but not the other layers of
# its own row. A module belongs to the longest name that it begins with. A star stands for one
# layer per module or folder: the methods are independent of one another, and so are the kernels.
LAYERS = [
    ["__main__"],
    ["cli"],
    ["__init__"],
    ["files", "optics", "study"],
    ["api"],
    ["evaluation"],
    ["planning"],
    ["inputs"],
    ["methods.registry"],
    ["methods.sampling"],
    ["methods.complement", "methods.derivatives", "methods.tables"],
    ["methods.*"],
    ["methods.powertrace.backends"],
    ["methods.base"],
    ["driver"],
    [
        "kernels.derivatives",
        "kernels.pfaffian",
        "kernels.sampling",
        "kernels.small",
        "kernels.torontonian",
    ],
    ["kernels.*"],
    ["kernels.digits", "kernels.modular"],
    ["kernels.simd"],
    ["problem"],
    ["arithmetic"],
    ["atomic", "extras", "release", "results"],
]
DEPTH = {layer: depth for depth, row in enumerate(LAYERS) for layer in row}
FILES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


def imported_names(module):
    """Yield the dotted name of everything that a module imports, also inside functions."""
    package = ".".join(["exact_haf", *module.split(".")[:-1]])
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def imported_modules(module):
    """Yield the modules of the package that a module imports."""
    for first, *rest in (name.split(".") for name in imported_names(module)):
        if first == "exact_haf":
            candidates = rest, [*rest, "__init__"], rest[:-1], [*rest[:-1], "__init__"]
            yield next(name for name in map(".".join, candidates) if name in FILES)


def layer_of(module):
    """Return the name and the depth of a module's layer."""
    path = module.split(".")
    for length in range(len(path), 0, -1):
        name, starred = ".".join(path[:length]), ".".join([*path[: length - 1], "*"])
        if name in DEPTH or starred in DEPTH:
            return name, DEPTH.get(name, DEPTH.get(starred))
    raise AssertionError(f"{module} belongs to no layer")


def test_imports_point_down():
    for module in FILES:
        for imported in imported_modules(module):
            (own, own_depth), (other, other_depth) = layer_of(module), layer_of(imported)
            assert own == other or other_depth > own_depth, (module, imported)


def test_there_is_no_cycle_within_a_layer():
    graph = {module: set(imported_modules(module)) for module in FILES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(FILES)


def test_every_layer_exists():
    names = (layer.removesuffix(".*") for layer in DEPTH)
    assert all(name in FILES or f"{name}.__init__" in FILES for name in names)


def test_only_kernels_import_numba():
    for module in FILES:
        libraries = {name.partition(".")[0] for name in imported_names(module)}
        assert module.startswith("kernels.") or not libraries & {"numba", "llvmlite"}, module
