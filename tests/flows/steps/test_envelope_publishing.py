from datetime import timedelta

import pytest

from flexcast.flows.steps import envelope_publishing
from flexcast.flows.steps.envelope_publishing import publish_envelopes
from flexcast.infra.store import envelopes
from flexcast.models.envelopes.envelope import Envelope
from tests.trading import DAY, PERIODS, bid, published


def test_the_topic_has_each_stored_promise_once_and_the_fleets(fleet):
    bid(fleet)
    for _ in range(2):
        assert publish_envelopes(fleet, DAY, replace=False).summary == "Envelopes for 3 assets."
    with fleet.store.read() as connection:
        stored = Envelope.from_bytes(envelopes.of_day(connection, DAY)["pump"]).columns()
    messages = published(fleet, "envelopes")
    promises = [
        (PERIODS.start * 3600 + hour * 3600, message["risk"], kw, minutes)
        for message in messages
        if message["asset_id"] == "pump"
        for hour, (kw, minutes) in enumerate(
            zip(message["change_kw"], message["hold_minutes"], strict=True)
        )
    ]
    columns = (stored[name] for name in ("start", "risk", "change_kw", "hold_minutes"))
    assert sorted(promises) == sorted(zip(*columns, strict=True))
    assert {message["asset_id"] for message in messages} == {"office", "pump", "store", ""}


def test_assets_with_too_little_history_are_named(fleet):
    day = DAY - timedelta(days=12)
    bid(fleet, day)
    report = publish_envelopes(fleet, day, replace=False)
    assert report.warnings == (
        "No envelope before 14 days of readings: 'office', 'pump', 'store'.",
    )
    assert published(fleet, "envelopes") == []


@pytest.mark.long
def test_several_processes_make_the_envelopes_that_one_does(fleet, monkeypatch):
    def stored():
        with fleet.store.read() as connection:
            return envelopes.of_day(connection, DAY)

    bid(fleet)
    publish_envelopes(fleet, DAY, replace=True)
    alone = stored()
    monkeypatch.setattr(envelope_publishing, "ASSETS_AT_ONCE", 1)
    monkeypatch.setattr(envelope_publishing, "CHUNKS_WORTH_A_PROCESS", 1)
    publish_envelopes(fleet, DAY, replace=True)
    assert stored() == alone


def test_none_are_made_if_the_settings_say_so(new_fleet):
    fleet = new_fleet(operations={"envelopes": False})
    bid(fleet)
    publish_envelopes(fleet, DAY, replace=False)
    with fleet.store.read() as connection:
        assert not envelopes.of_day(connection, DAY)
    assert not published(fleet, "envelopes")
