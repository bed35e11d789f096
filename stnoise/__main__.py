"""``python -m stnoise``: the same as the ``stnoise`` command."""

from stnoise._command.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
