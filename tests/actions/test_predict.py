import sqlite3
from contextlib import closing
from datetime import timedelta

import numpy as np
import pytest

from flexcast.actions.predict import predict_use
from flexcast.infra.records import Prices
from flexcast.models.errors import InvalidInputError
from tests.trading import DAY, PERIODS, send_day

PUMP = 1


def asked(asset_id, price, hours=(0, 24)):
    start, end = (np.array([round((PERIODS.start + hour) * 3600)]) for hour in hours)
    return Prices(np.array([asset_id], dtype=object), start, end, np.array([float(price)]))


def test_a_dear_evening_lowers_use_as_it_did_in_the_past(fleet):
    usual, dear = (predict_use(fleet, DAY, asked("pump", p, (17, 20))).kwh for p in (80, 120))
    assert (dear - usual)[PUMP, 17:20].mean() == pytest.approx(-500 * np.tanh(40 / 50), rel=0.25)
    assert (np.delete(dear - usual, PUMP, axis=0) == 0).all()


def test_periods_left_out_have_the_prices_sent_and_else_the_usual_one(fleet):
    everywhere = predict_use(fleet, DAY, asked("pump", 120)).kwh[PUMP]
    usual = predict_use(fleet, DAY, asked("office", 80)).kwh[PUMP]
    assert usual.mean() == pytest.approx(1000, rel=0.05)
    assert everywhere.mean() < 0.9 * usual.mean()
    send_day(fleet, "signals", "price_per_mwh", 120.0, asset_id="pump")
    assert predict_use(fleet, DAY, asked("pump", 120, (3, 4))).kwh[PUMP] == pytest.approx(
        everywhere
    )


def test_a_price_for_part_of_a_period_counts_for_that_part(fleet):
    send_day(fleet, "signals", "price_per_mwh", 80.0, asset_id="pump")
    half, whole = asked("pump", 140, (8, 8.5)), asked("pump", 110, (8, 9))
    assert predict_use(fleet, DAY, half).kwh == pytest.approx(predict_use(fleet, DAY, whole).kwh)


def test_predicting_a_day_that_has_no_forecast_yet_stores_nothing(fleet):
    def contents():
        with closing(sqlite3.connect(fleet.directory / "store.sqlite")) as database:
            return list(database.iterdump())

    before = contents()
    prediction = predict_use(fleet, DAY + timedelta(days=3), asked("pump", 120))
    assert np.isfinite(prediction.kwh).all()
    assert prediction.warnings == ("None of the file's prices falls on 2024-04-27.",)
    assert contents() == before


def test_a_file_about_no_known_asset_is_refused(fleet):
    with pytest.raises(InvalidInputError, match="none of these is an asset on 2024-04-24: 'pmup'"):
        predict_use(fleet, DAY, asked("pmup", 120))


def test_prices_of_the_next_day_reach_the_evening_that_sees_them(fleet):
    cheap, dear = (predict_use(fleet, DAY, asked("pump", p, (24, 30))).kwh[PUMP] for p in (0, 200))
    assert (cheap[:13] == dear[:13]).all()
    assert (cheap[13:] != dear[13:]).any()
