import os
import re

from flexcast.cli.commands.demo import MARKER
from tests.trading import run


def test_the_demo_saves_money_in_balance_and_replaces_an_earlier_one(tmp_path):
    for name in (MARKER, "flexcast.toml", "store.sqlite", "notes.txt"):
        (tmp_path / name).write_text("from before")
    production = tmp_path / "production.sqlite"
    done = run(
        "demo", tmp_path, env=os.environ | {"FLEXCAST_DATABASE_URL": f"sqlite:///{production}"}
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Everything here is simulated")
    assert re.findall(r"(\S+) +\d+ kW +ignores", done.stdout) == ["load-1", "load-2", "load-3"]
    assert float(re.search(r"imbalance +(\S+)%", done.stdout)[1]) < 10
    assert float(re.search(r"and (\d+)% of what", done.stdout)[1]) > 70
    assert "simulated" in (tmp_path / "report.html").read_text().lower()
    assert (tmp_path / "notes.txt").exists()
    assert not production.exists()


def test_the_demo_leaves_a_real_project_alone(new_project):
    project = new_project()
    done = run("demo", project.directory)
    assert (done.returncode, "is not from a demo" in done.stderr) == (1, True)
    assert (project.directory / "store.sqlite").exists()
