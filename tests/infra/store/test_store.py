"""One suite for SQLite and PostgreSQL."""

import pkgutil
from importlib import import_module

import numpy as np
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import flexcast.infra.store
from flexcast.infra.project import Project
from flexcast.infra.records import Trades
from flexcast.infra.store import outbox, series, states, trades, weather
from flexcast.infra.store.offsets import StaleWorkError
from flexcast.infra.store.series import Stretch
from flexcast.infra.store.statements import metadata
from flexcast.models.errors import InvalidInputError, UnavailableError

HOUR = 476_000
CELL = 4 * HOUR


@pytest.fixture(params=["sqlite", "postgresql"])
def project(request, new_project):
    if request.param == "sqlite":
        return new_project()
    return new_project(database=request.getfixturevalue("postgres"))


def test_the_migrations_make_the_tables_that_the_code_declares(project):
    for module in pkgutil.iter_modules(flexcast.infra.store.__path__):
        import_module(f"flexcast.infra.store.{module.name}")
    with project.store.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_store_from_a_newer_release_is_left_alone(project):
    with project.store.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InvalidInputError, match="9999, from a newer"):
        _ = Project.open(project.directory).store


def test_the_period_cannot_be_changed_under_stored_data(project):
    path = project.directory / "flexcast.toml"
    path.write_text(path.read_text().replace("period = 60", "period = 15"))
    with pytest.raises(InvalidInputError, match="made with period = 60"):
        _ = Project.open(project.directory).store


def test_a_period_has_a_price_once_all_its_quarters_do(project):
    with project.store.write() as connection:
        series.save(connection, "prices", [Stretch("", CELL, np.array([0, 0, -4, 8, 5, 5, 5.0]))])
        series.save(connection, "prices", [Stretch("", CELL + 3, np.array([0.0]))])
        prices = series.load(connection, project.calendar, "prices", range(HOUR - 1, HOUR + 2))
        assert series.extent(connection, project.calendar, "prices") == range(HOUR, HOUR + 2)
    np.testing.assert_array_equal(prices, [np.nan, -1, np.nan])


def test_the_last_signal_holds_unless_it_is_of_an_older_revision(project):
    def shown(price, revision):
        with project.store.write() as connection:
            series.save(connection, "signals", [Stretch("a", CELL, np.full(4, price), revision)])
            return series.load(connection, project.calendar, "signals", range(HOUR, HOUR + 1), "a")

    assert [shown(20.0, 2), shown(10.0, 1), shown(33.0, 0), shown(20.0, 2)] == [20, 20, 33, 20]


def test_samples_are_interpolated_over_short_gaps_only(project):
    span = range(HOUR, HOUR + 13)
    samples = [Stretch("", CELL + 4 * h, np.array([c])) for h, c in ((0, 0.0), (3, 6.0), (11, 1.0))]
    with project.store.write() as connection:
        series.save(connection, "weather", samples)
        found = (
            weather.load(connection, project.calendar, span)
            .known("temperature_c", project.calendar, None)
            .over(span)
        )
    np.testing.assert_array_equal(found, [0, 2, 4, 6, *[np.nan] * 7, 1, np.nan])


def test_trades_add_up_to_periods(project):
    start = 3600 * HOUR + np.array([0, 1800, 3600])
    kwh, blocks, none = np.array([10.0, 30, 5]), np.array(["b", None, None]), np.full(3, None)
    sent = Trades(start, start + 1800, kwh, blocks, start * np.nan, none, none)
    with project.store.write() as connection:
        trades.save(connection, sent)
        traded = trades.load(connection, project.calendar, range(HOUR, HOUR + 2))
    np.testing.assert_array_equal(traded.kwh, [40, np.nan])
    assert traded.blocks == {"b"}


@pytest.mark.parametrize("version", [1, 3])
def test_a_state_that_does_not_follow_on_the_stored_one_is_refused(project, version):
    with project.store.write() as connection:
        states.save(connection, [states.AssetState("a", 1, None, b"", None)])
    with pytest.raises(StaleWorkError), project.store.write() as connection:
        states.save(connection, [states.AssetState("a", version, None, b"", None)])


def test_messages_stay_in_the_outbox_until_the_log_has_them(project):
    class LostBroker:
        def append(self, topic, messages):
            raise UnavailableError("lost")

    with project.store.write() as connection:
        outbox.add(connection, "bids", [("DK1", {"n": 1}), ("DK1", {"n": 2})])
    with pytest.raises(UnavailableError):
        outbox.relay(project.store, LostBroker(), batched=False)
    assert [outbox.relay(project.store, project.log, batched=False) for _ in range(2)] == [2, 0]
    assert project.log.read("bids", 0, 0, 9).values == [b'{"n":1}', b'{"n":2}']


def test_a_database_that_is_down_is_named_without_its_password(new_project, tmp_path):
    with pytest.raises(UnavailableError, match="cannot be used") as caught:
        new_project(database=f"postgresql://me:hunter2@/db?host={tmp_path}")
    assert "hunter2" not in str(caught.value)
