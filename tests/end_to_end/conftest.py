import csv
import io
import subprocess
import sys

import pytest


class Command:
    """Runs `flexcast` in a process of its own, as a user would."""

    def __init__(self, directory):
        self.directory = directory

    def __call__(self, *words, expect=0):
        command = [sys.executable, "-m", "flexcast.cli", "-C", self.directory, *words]
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=600)
        assert done.returncode == expect, done.stderr
        assert "Traceback" not in done.stderr
        return done

    def rows(self, *words):
        return list(csv.DictReader(io.StringIO(self(*words).stdout)))


@pytest.fixture
def initialised(tmp_path):
    """Makes an hourly project with `flexcast init`, and returns the command for it."""

    def init(name, *flags, timezone="Europe/Copenhagen", country="DK"):
        market = "--zone", "DK1", "--period", "60", "--timezone", timezone, "--country", country
        Command(tmp_path)("init", name, *market, *flags)
        return Command(tmp_path / name)

    return init
