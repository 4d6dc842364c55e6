import shutil
import sqlite3
from types import SimpleNamespace

import pytest
import sqlalchemy as sa

from flexcast.models.errors import UnavailableError


@pytest.mark.parametrize(("free", "told"), [(0, "the disk is full"), (10**10, "used: disk I/O")])
def test_an_error_of_sqlite_on_a_full_disk_says_so(new_project, monkeypatch, free, told):
    project = new_project()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    with pytest.raises(UnavailableError, match=told), project.store.write():
        raise sa.exc.OperationalError("INSERT", None, sqlite3.OperationalError("disk I/O error"))
