"""``python -m meshcolor`` is the ``meshcolor`` command."""

from meshcolor.cli.app import main

main()
