"""The terms of the days that an earlier release stored are recovered from its bills and bids."""

import json
from datetime import date

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from flexcast.infra.records import Asset
from flexcast.infra.store import bids, schema_version, terms

SETTLED, REBILLED, SIGNALLED = (date(2024, 4, day) for day in (1, 2, 3))
ASSETS = [Asset("a", 9), Asset("b", 9)]


@pytest.fixture(params=["sqlite", "postgres"])
def connection(request):
    url = "sqlite://" if request.param == "sqlite" else request.getfixturevalue("postgres")
    engine = sa.create_engine(url.replace("postgresql://", "postgresql+psycopg://"))
    with engine.begin() as opened:
        yield opened
    engine.dispose()


def migrate(connection, version):
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(schema_version.MIGRATIONS))
    command.upgrade(config, version)


def test_a_settled_day_keeps_the_price_of_its_bills_and_another_takes_that_of_its_bid(connection):
    def insert(table, *rows):
        reflected = sa.Table(table, sa.MetaData(), autoload_with=connection)
        connection.execute(reflected.insert().values(rows))

    migrate(connection, "0002")
    inputs = json.dumps({"signals": {"flat_price_per_mwh": 80.25}})
    for day in (SETTLED, REBILLED, SIGNALLED):
        insert("bids", (day, 1, 0, "cleared", "", 1, None, None, "{}", inputs, b""))
        insert(
            "bid_assets", (day, 1, "a", "steered", 9, 0, 9, 0), (day, 1, "b", "unknown", 9, 0, 9, 0)
        )
        insert("purchases", (day, "cleared", None, b"", b""))
    insert("bills", (SETTLED, 1, "a", 20, 1.5, 1.6, 0), (SETTLED, 1, "b", -4, -0.22, -0.32, 0))
    insert(
        "bills",
        (REBILLED, 2, "a", 1234.5, 140, 147.52, 0),
        (REBILLED, 2, "b", 100, 19.47, 11.95, 0),
    )
    migrate(connection, "head")
    found = [terms.of_day(connection, day, ASSETS, 999) for day in (SETTLED, REBILLED, SIGNALLED)]
    assert [one.flat_price_per_mwh for one in found] == [80.25, 119.5, 80.25]
    assert [one.probed.tolist() for one in found] == [[False, False]] * 2 + [[False, True]]
    assert bids.of_day(connection, SETTLED).bid_id == "2024-04-01-v1"
