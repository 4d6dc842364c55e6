from collections import Counter
from datetime import timedelta

import pytest

from flexcast.flows.steps import refitting
from flexcast.infra.records import Asset
from flexcast.infra.store import refit_turns, states
from flexcast.models.errors import MissingDataError
from tests.projects import send, stream
from tests.trading import CALENDAR, EVE, MAX_KW, PERIODS, rows


def test_a_refit_is_left_for_the_stream_which_takes_it_up(fleet):
    def pending_and_learned():
        with fleet.store.read() as connection:
            refits = states.load_refits(connection, ["pump", "store"])
            return set(refits), states.load_learned(connection, ["pump"])

    _, before = pending_and_learned()
    refitting.refit_models(
        fleet, refitting.whose_turn(fleet, refitting.modelled_assets(fleet)), EVE
    )
    assert pending_and_learned() == ({"pump", "store"}, before)
    send(fleet, "readings", rows(CALENDAR, PERIODS[:2], "kwh", 900.0, asset_id="pump"))
    stream(fleet)
    pending, after = pending_and_learned()
    assert "pump" not in pending
    assert after != before


def test_ten_thousand_assets_all_have_a_turn_in_a_week_and_a_new_one_at_once(new_project):
    project, turns = new_project(), Counter()
    modelled = [Asset(f"a{n}", 1.0) for n in range(10_000)]
    for night in range(7):
        due = [asset.asset_id for asset in refitting.whose_turn(project, modelled)]
        assert len(due) <= 1500
        turns.update(due)
        with project.store.write() as connection:
            refit_turns.save(connection, due, int((EVE + timedelta(night)).timestamp()))
    assert len(turns) == 10_000
    assert refitting.whose_turn(project, [*modelled, Asset("new", 1.0)])[0].asset_id == "new"


def test_an_empty_fleet_has_nothing_to_refit(new_project):
    with pytest.raises(MissingDataError, match="no assets are registered"):
        refitting.modelled_assets(new_project())


def test_several_processes_fit_the_same_models_as_one(new_fleet, monkeypatch):
    def refitted(project):
        refitting.refit_models(project, refitting.modelled_assets(project), EVE)
        with project.store.read() as connection:
            return {
                name: r.learned for name, r in states.load_refits(connection, list(MAX_KW)).items()
            }

    alone = refitted(new_fleet())
    monkeypatch.setattr(refitting, "ASSETS_AT_ONCE", 1)
    monkeypatch.setattr(refitting, "CHUNKS_WORTH_A_PROCESS", 1)
    assert refitted(new_fleet()) == alone
