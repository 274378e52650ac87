"""Imports point one way, and the public surface is the documented one."""

import ast
import importlib.util
import re
from pathlib import Path

import exact_haf

PACKAGE = Path(exact_haf.__file__).parent
DOCS = Path(__file__).parent.parent / "docs"


def _imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*module.split("."), alias.name] for alias in node.names)


def test_imports_point_down_the_table_of_layers():
    rows = re.findall(r"^\| (`.*?) \|", (DOCS / "architecture.md").read_text("utf-8"), re.M)
    layers = re.findall(r"`(\w+)/?`", " ".join(rows))
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for first, *rest in _imports(path):
            assert first not in ("numba", "llvmlite") or own == "kernels", path
            if first == "exact_haf" and not own.startswith("__") and own != "cli":
                assert layers.index(rest[0]) >= layers.index(own), (path, rest)


def test_every_public_name_is_in_the_reference():
    reference = (DOCS / "reference.md").read_text("utf-8")
    for name in exact_haf.__all__:
        assert getattr(exact_haf, name)
        assert re.search(rf"`{name}\b", reference), name
