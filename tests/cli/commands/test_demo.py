import os
import re

from flexcast.cli.demo.scratch_project import MARKER
from tests.trading import run


def test_the_demo_costs_less_than_the_status_quo_and_replaces_an_earlier_one(tmp_path):
    for name in (MARKER, "flexcast.toml", "store.sqlite", "notes.txt"):
        (tmp_path / name).write_text("from before")
    production = tmp_path / "production.sqlite"
    done = run(
        "demo", tmp_path, env=os.environ | {"FLEXCAST_DATABASE_URL": f"sqlite:///{production}"}
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Everything here is simulated")
    assert re.search(
        r"\nTotal cost [\d,]+: [\d,]+ less than the status quo[^,]*,[^,]*\.\n", done.stdout
    )
    ours, theirs = map(float, re.search(r"Imbalance +(\S+)% +(\S+)%", done.stdout).groups())
    assert ours < 0.6 * theirs
    assert re.search(r"load-1 +\d+ kW +(none found|[-+]\d kW)", done.stdout)
    assert re.search(r"\d+ homes +\d+ kW +-\d", done.stdout)
    assert "simulated" in (tmp_path / "report.html").read_text().lower()
    assert (tmp_path / "notes.txt").exists()
    assert not production.exists()


def test_the_demo_leaves_a_real_project_alone(new_project):
    project = new_project()
    done = run("demo", project.directory)
    assert (done.returncode, "is not from a demo" in done.stderr) == (1, True)
    assert (project.directory / "store.sqlite").exists()
