import pytest
import sqlalchemy as sa

from flexcast.actions.erase import erase_asset
from flexcast.actions.pause import pause
from flexcast.flows.steps import refitting
from flexcast.flows.steps.envelope_publishing import publish_envelopes
from flexcast.models.errors import InvalidInputError
from tests.projects import hourly, send, stream
from tests.trading import DAY, EVE, send_day, settle, trade


def mentions(project, asset_id):
    """The tables, of all that the database has, in which the id stands anywhere."""
    with project.store.read() as connection:
        return {
            table
            for table in sa.inspect(connection).get_table_names()
            for row in connection.execute(sa.text(f"SELECT * FROM {table}"))
            for value in row
            if asset_id.encode() in (value if isinstance(value, bytes) else str(value).encode())
        }


def test_no_table_mentions_an_erased_asset_and_the_others_keep_everything(fleet):
    trade(fleet)
    publish_envelopes(fleet, DAY, replace=False)
    fleet.log.publish("readings", [(None, b'{"asset_id": "pump", broken')])
    send_day(fleet, "readings", "kwh", range(900, 924), asset_id="pump")
    settle(fleet)
    refitting.refit_models(fleet, refitting.modelled_assets(fleet), EVE)
    pause(fleet, "pump", "", EVE)
    stream(fleet)
    others = mentions(fleet, "office")
    assert {"dead_letters", "bills", "pauses", "series"} <= mentions(fleet, "pump")
    erase_asset(fleet, "pump")
    stream(fleet)
    assert mentions(fleet, "pump") == set()
    assert mentions(fleet, "office") == others


def test_unread_messages_are_warned_of_and_an_unknown_asset_is_refused(fleet):
    send(fleet, "readings", hourly("pump", [1.0] * 24))
    assert "24 messages are still unread" in erase_asset(fleet, "pump").warnings[1]
    with pytest.raises(InvalidInputError, match="nothing is stored about an asset 'pump'"):
        erase_asset(fleet, "pump")
