"""The flags of the command, and which of them go together."""

import argparse
import re
from typing import Any, NoReturn, get_args

from .. import __version__
from ..evaluation.options import Precision
from ..files.content import CHOICES
from ..methods.registry import METHOD_NAMES

_EXAMPLES = """\
examples:
  exact-haf c60.edges                        the perfect matchings of a graph
  exact-haf c60.edges --matchings            all its matchings
  exact-haf A.csv                            the hafnian of a matrix
  exact-haf A.npy --loop --dps 40            its loop hafnian, to 40 digits
  echo '[[1, 2], [3, 4]]' | exact-haf - --permanent
  geng -c 8 | exact-haf -                    one count for each graph
  exact-haf a.smi b.sdf                      the Kekule structures of each molecule
  exact-haf big.mtx --plan                   how long it would take
  mpiexec -n 9 exact-haf big.mtx --mpi --checkpoint big.json

Integers and fractions give an exact result, and decimals a correctly rounded decimal.
The exit status is 0 for a result, 2 for a mistake in the input, and 1 if the work failed.
"""
# These options are passed to the library unchanged.
SHARED = (
    "precision",
    "dps",
    "rtol",
    "method",
    "modulus",
    "threads",
    "checkpoint",
    "verify",
    "max_seconds",
)
REPEATS = ("repeats", "row_repeats", "col_repeats")

_KEYWORDS = "|".join([*SHARED, *REPEATS, *CHOICES, "weight", "name"])
_KEYWORD = re.compile(rf"(?<![\w'-])({_KEYWORDS})=('[^']*'|[\w+-]+(?:\.[\w+-]+)?)?")
_BARE = re.compile(r"(?<![\w'-])(max_seconds|(?:row_|col_)repeats)\b")
_OWN_FLAGS = {
    "weight=False": "--unweighted",
    "verify=True": "--verify",
    "max_seconds=None": "--max-seconds inf",
}


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def with_flags(message: str) -> str:
    """Rewrite a message of the library, so that its keywords are spelled as flags."""

    def spelled(match: re.Match[str]) -> str:
        value = re.sub(r"^'([\w-]+)'$", r"\1", match[2] or "")
        return _OWN_FLAGS.get(match[0]) or f"{flag(match[1])} {value}".rstrip()

    message = _BARE.sub(lambda match: flag(match[1]), _KEYWORD.sub(spelled, message))
    return message.replace("use perm", "use --permanent")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see --help)")


def _counts(text: str) -> list[int]:
    if not re.fullmatch(r"\s*\d{1,18}(?:(?:\s*,\s*|\s+)\d{1,18})*\s*", text):
        raise argparse.ArgumentTypeError(f"{text[:40]!r} is not a list of counts such as 2,0,1")
    return [int(count) for count in re.findall(r"\d+", text)]


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="exact-haf",
        usage="%(prog)s FILE... [options]\n       %(prog)s --compile",
        description="Print the hafnian of a matrix, or the number of perfect matchings of a graph.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="matrices, graphs or molecules; - for standard input",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")

    def switch(group: Any, name: str, help: str) -> None:
        group.add_argument(name, action="store_true", help=help)

    switch(parser, "--compile", "compile every kernel for this CPU, list their files, and exit")

    group = parser.add_argument_group("what to compute")
    one = group.add_mutually_exclusive_group()
    switch(one, "--loop", "the loop hafnian")
    switch(one, "--permanent", "the permanent of a matrix of any shape")
    switch(one, "--matchings", "the number of matchings of any size (the Hosoya index)")
    for option, what in zip(
        REPEATS, ("row and column", "row of a permanent", "column of a permanent"), strict=True
    ):
        group.add_argument(
            flag(option), type=_counts, metavar="N,N,...", help=f"copies of each {what}"
        )

    group = parser.add_argument_group("how")
    add = group.add_argument
    add("--precision", choices=get_args(Precision), help="of the result (default: auto)")
    add("--dps", type=int, metavar="N", help="print N significant digits")
    add(
        "--rtol",
        type=float,
        metavar="X",
        help="relative error that a double must meet (default: 1e-10)",
    )
    add("--modulus", type=int, metavar="M", help="the exact value modulo M")
    add("--method", choices=METHOD_NAMES, metavar="NAME", help=", ".join(METHOD_NAMES))
    switch(group, "--verify", "check the result by an independent computation")
    add(
        "--max-seconds",
        type=float,
        metavar="S",
        help="refuse a longer job (default: 86400; or inf)",
    )
    add("--threads", type=int, metavar="N", help="(default: one for each core)")
    add("--checkpoint", metavar="PATH", help="save progress here, and resume from it")
    one = group.add_mutually_exclusive_group()
    switch(one, "--mpi", "share the work among the other ranks of mpiexec")
    one.add_argument("--dask", metavar="ADDRESS", help="share it among a Dask scheduler's workers")

    group = parser.add_argument_group("what to print")
    one = group.add_mutually_exclusive_group()
    switch(one, "--plan", "the method, time and memory, without running")
    switch(one, "--study", "a table of the error at each precision")
    switch(group, "--json", "one JSON object a line")

    group = parser.add_argument_group("where a file can be read two ways")
    for option, metavar, help in (
        ("format", "NAME", ", ".join(CHOICES["format"])),
        ("labels", None, "which of a table's rows and columns have labels"),
        ("triangle", None, "mirror this triangle; a strict one has no diagonal"),
        ("duplicates", None, "how to count an edge that is listed twice, in either direction"),
        ("decimal", "MARK", "the decimal mark, '.' or ','"),
    ):
        group.add_argument(flag(option), choices=CHOICES[option], metavar=metavar, help=help)
    one = group.add_mutually_exclusive_group()
    one.add_argument("--weight", metavar="NAME", help="the attribute or column of edge weights")
    switch(one, "--unweighted", "ignore the weights of edges")
    group.add_argument("--name", help="the sheet, the array or the column of SMILES to read")
    return parser


def given(args: argparse.Namespace, options: tuple[str, ...]) -> dict[str, Any]:
    """Return the values of those options that the user has set."""
    values = {option: getattr(args, option) for option in options}
    return {option: x for option, x in values.items() if x is not None and x is not False}


def parse(argv: list[str]) -> argparse.Namespace:
    """Parse the flags, and raise ValueError for those that do not go together."""
    parser = _parser()
    # Files may stand between the flags. In that mode argparse mishandles "--", which ends them.
    end = argv.index("--") if "--" in argv else len(argv)
    args = parser.parse_intermixed_args(argv[:end])
    args.files = [*args.files, *argv[end + 1 :]]
    if args.compile and len(argv) > 1:
        raise ValueError("--compile takes no file and no other option")
    if not args.files and not args.compile:
        parser.error("the following arguments are required: FILE")
    if args.files.count("-") > 1:
        raise ValueError("standard input can be read only once")
    if args.checkpoint and len(args.files) > 1:
        raise ValueError("--checkpoint is for one matrix or graph, and there are several files")
    if not args.permanent and (misplaced := [*given(args, ("row_repeats", "col_repeats"))]):
        raise ValueError(f"{flag(misplaced[0])} goes with --permanent")
    if args.repeats and args.permanent:
        raise ValueError("--permanent takes --row-repeats and --col-repeats, not --repeats")
    if args.repeats and args.matchings:
        raise ValueError("--repeats does not go with --matchings")
    if args.study and (misplaced := [*given(args, (*SHARED, *REPEATS, "mpi", "dask"))]):
        raise ValueError(
            f"{flag(misplaced[0])} does not go with --study, which chooses its own runs"
        )
    return args
