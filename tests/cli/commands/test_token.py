import csv

import pytest

from flexcast.models.errors import FlexcastError
from tests.feed import bearer, feed_client
from tests.projects import MONDAY, send, stream
from tests.traded_fleet import flexcast


@pytest.fixture
def project(new_project):
    project = new_project()
    send(project, "assets", [{"asset_id": name, "max_kw": 5} for name in ("a", "b")])
    stream(project)
    return project


def listed(project, *assets):
    return list(csv.DictReader(flexcast(project, "token", "list", *assets).stdout.splitlines()))


def test_a_token_is_printed_alone_and_never_again(project):
    (token,) = flexcast(project, "token", "create", "a").stdout.splitlines()
    with feed_client(project, lambda: MONDAY) as client:
        assert client.get("/v1/assets/a/prices", headers=bearer(token)).json() == []
    (row,) = listed(project)
    assert (row["asset_id"], row["fetched_at"]) == ("a", "2024-04-01T00:00:00Z")
    assert row["token_id"] not in token


def test_tokens_are_revoked_by_id_or_by_asset(project):
    flexcast(project, "token", "create", "a", "a", "a", "b")
    flexcast(project, "token", "revoke", "a", "--id", listed(project, "a")[0]["token_id"])
    assert "Revoked 2 tokens" in flexcast(project, "token", "revoke", "a").stdout
    assert [row["asset_id"] for row in listed(project)] == ["b"]


@pytest.mark.parametrize(
    "words", [("create", "a", "nobody"), ("create",), ("revoke", "a"), ("list", "--id", "1")]
)
def test_a_mistake_is_refused_and_makes_no_token(project, words):
    with pytest.raises(FlexcastError):
        flexcast(project, "token", *words)
    assert listed(project) == []
