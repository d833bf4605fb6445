"""The entry point of `python -m paralleldg`, which runs the `paralleldg` command."""

from paralleldg.cli import main

main()
