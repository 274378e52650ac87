"""`python -m exact_haf` is the command `exact-haf`."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
