"""Measure, from the root of a clone and with nothing else running. All tables take an hour."""

import argparse
import importlib
import re
from pathlib import Path

# Each table is made by the function of its name in one of these modules. If the module also has
# `draw_<name>`, that draws a plot for the manual.
TABLES = {
    "headlines": "headlines",
    "small_calls": "headlines",
    "many_digits": "digits",
    "cost_of_digits": "digits",
    "optics": "optics",
    "optics_errors": "optics",
    "counting": "counting",
    "gradients": "counting",
    "orders": "orders",
    "scaling_up": "scaling",
    "vector_units": "scaling",
    "overhead": "overhead",
    "start_up": "overhead",
    "extremes": "extremes",
    "structure": "structure",
    "planner": "structure",
    "clusters": "clusters",
    "feeding": "feeding",
    "refusals": "refusals",
    "calibration": "calibration",
    "hill_climb": "calibration",
}


def _machine() -> str:
    from llvmlite.binding import get_host_cpu_name

    from exact_haf.driver.workers import usable_cores
    from exact_haf.kernels.simd.cpu import WIDTH

    return f"Measured on {usable_cores()} cores of `{get_host_cpu_name()}`, with {WIDTH} lanes."


def _write(name: str, table: str) -> None:
    """Replace the text between a table's two markers, in the README and the manual."""
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in Path("README.md"), *Path("docs").glob("*.md"):
        text, found = pattern.subn(lambda match: f"{match[1]}{table}\n{match[2]}", page.read_text())
        if found:
            page.write_text(text)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "tables", nargs="*", metavar="TABLE", help=f"{', '.join(TABLES)}; by default all"
    )
    parser.add_argument("--write", action="store_true", help="also put the tables into the manual")
    parser.add_argument(
        "--against", metavar="REV", help="time the headlines beside those of a git revision"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()!r}")
    if arguments.against:
        table = importlib.import_module("benchmarks.against").against(arguments.against)
        print(f"{table}\n\n{_machine()}\n", flush=True)
    for name in arguments.tables or ([] if arguments.against else TABLES):
        module = importlib.import_module(f"benchmarks.{TABLES[name]}")
        table = f"{getattr(module, name)()}\n\n{_machine()}"
        print(f"## {name}\n\n{table}\n", flush=True)
        if arguments.write:
            _write(name, table)
            if draw := getattr(module, f"draw_{name}", None):
                draw()


if __name__ == "__main__":
    main()
