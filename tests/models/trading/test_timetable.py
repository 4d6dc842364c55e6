from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from flexcast.models.market.intraday_policy import IntradayPolicy
from flexcast.models.trading.intraday import opening_of
from flexcast.models.trading.timetable import ChosenTimes, duties, last_occasion, occasions
from tests.trading import CALENDAR, DAY, EVE, during

DUTIES = {duty.name: duty for duty in duties(CALENDAR, ChosenTimes())}


def test_a_missed_bid_stands_until_the_gate_closes():
    occasion = last_occasion(DUTIES["bid"], CALENDAR, EVE + timedelta(hours=3))
    assert (occasion.day, occasion.deadline) == (DAY, datetime(2024, 4, 23, 10, tzinfo=UTC))


def test_missed_signals_are_still_due_in_the_morning_of_delivery():
    occasion = last_occasion(DUTIES["signal"], CALENDAR, during(6))
    assert (occasion.day, occasion.deadline) == (DAY, during(13))


def test_a_morning_forecasts_and_then_bids_tomorrow_while_it_corrects_today():
    listed = [DUTIES[name] for name in ("bid", "correct", "forecast")]
    found = occasions(listed, CALENDAR, during(10), during(11, 1))
    assert [(turn.duty.name, turn.due, (turn.day - DAY).days) for turn in found] == [
        ("correct", during(10, 2), 0),
        ("forecast", during(10, 15), 1),
        ("bid", during(11), 1),
    ]


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize("lead_minutes", [0, 5, 30, 60, 75])
def test_continuous_trading_takes_each_period_once_and_before_its_gate(minutes, lead_minutes):
    lead = timedelta(minutes=lead_minutes)
    clock = replace(CALENDAR.market_clock, continuous_lead=lead)
    calendar, taken = replace(CALENDAR, period_minutes=minutes, zone_clock=clock), []
    listed = [duty for duty in duties(calendar, ChosenTimes()) if duty.market == "continuous"]
    for turn in occasions(listed, calendar, EVE, during(23, 59)):
        opening = opening_of(
            calendar, turn.day, "continuous", turn.due, IntradayPolicy("continuous")
        )
        periods = [
            p for p, on in zip(calendar.periods_of(turn.day), opening.offered, strict=True) if on
        ]
        assert turn.due < calendar.start_of(periods[0]) - lead
        taken += periods if turn.day == DAY else []
    assert taken == list(calendar.periods_of(DAY))
