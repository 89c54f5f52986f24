"""``python -m tailrisk`` is the ``tailrisk`` command."""

from tailrisk.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
