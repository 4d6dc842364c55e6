"""A place for a simulated project, apart from any real one."""

import os
from pathlib import Path

from flexcast.infra.project import DATABASE_VARIABLE, STORE_FILE
from flexcast.infra.settings.toml import SETTINGS_FILE
from flexcast.infra.topics.connect import SQLITE_FILE
from flexcast.models.errors import InvalidInputError

PAGE = "report.html"
MARKER = "SIMULATED.txt"
SETTINGS = {
    "zone": "DK1",
    "timezone": "Europe/Copenhagen",
    "country": "DK",
    "period": 60,
    "signals": {"correction": "off"},
}


def make_room(place: Path) -> None:
    """Delete only what an earlier simulation wrote."""
    # Simulated data must never reach a real deployment that this shell is set up for.
    for variable in (DATABASE_VARIABLE, "PREFECT_API_URL"):
        os.environ.pop(variable, None)
    patterns = (SETTINGS_FILE, PAGE, f"{STORE_FILE}*", f"{SQLITE_FILE}*")
    in_the_way = [path for pattern in patterns for path in place.glob(pattern)]
    if in_the_way and not (place / MARKER).exists():
        raise InvalidInputError(f"{in_the_way[0]} is not from a demo: choose another directory")
    for path in in_the_way:
        path.unlink()
    place.mkdir(parents=True, exist_ok=True)
    (place / MARKER).write_text(
        "All of this project is simulated. The next demo here replaces it.\n"
    )
