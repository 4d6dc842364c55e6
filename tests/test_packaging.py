"""What users install is whole, and runs away from the checkout."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("actions", "api", "cli", "flows", "infra", "models", "pipelines", "web")


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy, so that no earlier build can supply a file."""
    source = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
    (built,) = (source / "dist").glob("*.whl")
    return built


def test_the_wheel_holds_every_source_file_and_no_other_top_level_package(wheel):
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    sources = {
        f"flexcast/{path.relative_to(ROOT).as_posix()}"
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and not {"__pycache__", "deploy"} & set(path.relative_to(ROOT).parts)
    }
    assert packed == sources


@pytest.mark.long
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_flexcast_runs_the_demo_elsewhere(origin, wheel, tmp_path):
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    package = wheel if origin == "wheel" else f"git+{ROOT.as_uri()}"
    run(tmp_path / "venv/bin/pip", "install", "-c", ROOT / "constraints.txt", package, cwd=tmp_path)
    demo = run(tmp_path / "venv/bin/flexcast", "demo", cwd=tmp_path)
    assert "simulated" in demo.stdout.lower()
