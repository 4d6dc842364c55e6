"""A store of the first release may hold assets that had stopped at 10:00."""

from datetime import date

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from flexcast.infra.store import lessons, offsets, schema_version
from tests.pipelines.test_graph import meter
from tests.pipelines.test_stream import ASSETS, results, streamed
from tests.projects import hourly, office, send, stored_forecasts, stream


def test_an_asset_that_was_owed_its_forecast_still_gets_it(new_project):
    readings = hourly("pump", office(2))[:32]  # The last ends at 10:00 in Copenhagen.
    project = streamed(new_project(), {"assets": ASSETS, "readings": readings[:-1]})
    send(project, "readings", readings[-1:])
    meter(project, range(31, 32))
    with project.store.read() as connection:
        state = connection.execute(sa.text("SELECT * FROM asset_states")).one()._asdict()

    with sa.create_engine("sqlite://").begin() as old:
        config = Config(attributes={"connection": old})
        config.set_main_option("script_location", str(schema_version.MIGRATIONS))
        command.upgrade(config, "0002")
        old.execute(sa.table("asset_states", *map(sa.column, state)).insert(), state)
        old.execute(sa.text("INSERT INTO offsets VALUES ('readings', 0, 32, 'someone')"))
        command.upgrade(config, "head")
        assert offsets.load_by_slot(old)["readings", 0].tolist() == [32] * offsets.SLOTS
        migrated = lessons.load(old, ["pump"])["pump"]

    with project.store.write() as connection:
        connection.execute(lessons.table.delete())
        lessons.save(connection, migrated)
    stream(project)
    assert ("pump", date(2024, 4, 3)) in stored_forecasts(project)
    assert results(project) == results(
        streamed(new_project(), {"assets": ASSETS, "readings": readings})
    )
