from functools import cache

import numpy as np
import pytest

from flexcast.models.learning.learner import catch_up
from tests.learning_assets import (
    day_number,
    history_of,
    known_for,
    model_for,
    noise_kw,
    on_day,
    outlook_for,
    response_for,
    routine_kw,
    shifted_kw,
    span,
    varied_prices,
)

PERIODS = span(44)
DAYS = np.arange(len(PERIODS)) // 24
PRICES = varied_prices(PERIODS)
STOPPED = (DAYS >= 25) & (DAYS < 35)


@cache
def verdicts(lost_kw):
    """Outlooks by day. On days 25 to 34 it ignores prices, and uses so much less."""
    kw = routine_kw(PERIODS) + noise_kw(PERIODS, 2.0)
    history = history_of(PERIODS, kw + np.where(STOPPED, -lost_kw, shifted_kw(PRICES)), PRICES)
    model, models = model_for(history, day_number(20)), {}
    for number in range(21, 42):
        models[number] = model = catch_up(model, known_for(history, day_number(number)))
    return history, models


@pytest.mark.parametrize("lost_kw", [0.0, 25.0], ids=["controller off", "plant out"])
def test_a_stop_and_a_return_are_each_noticed_within_three_days(lost_kw):
    history, models = verdicts(lost_kw)

    flexible = {n: outlook_for(history, day_number(n), m).flexible for n, m in models.items()}

    assert all(flexible[n] for n in (*range(21, 26), *range(39, 42)))
    assert not any(flexible[n] for n in range(28, 36))


@pytest.mark.parametrize("number", [30, 40])
def test_the_forecast_has_the_level_of_an_outage_while_it_lasts_and_no_longer(number):
    (history, models), day = verdicts(25.0), day_number(number)

    predicted = response_for(history, day, models[number]).predict(on_day(PRICES, history, day))

    assert np.abs(predicted - on_day(history.kwh, history, day)).mean() < 3.5


def test_the_uncertainty_is_that_of_the_meters_noise():
    response = verdicts(0.0)[1][24].learned.study.response

    assert response.error_kw == pytest.approx(2.0, rel=0.25)
    assert response.doubt == pytest.approx(2.0 / shifted_kw(PRICES).std(), rel=0.3)
