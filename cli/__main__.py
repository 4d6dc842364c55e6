"""Lets `python -m flexcast.cli` stand for the `flexcast` command."""

from flexcast.cli.app import main

if __name__ == "__main__":
    main()
