from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from flexcast.models.learning.daily_step import learn_response
from flexcast.models.learning.evidence import response_kwh
from flexcast.models.learning.groups import find_groups, with_group
from flexcast.models.learning.learner import describe, relearn
from flexcast.models.learning.study import Study
from flexcast.models.response.tariff import GridTariff, TariffBand
from flexcast.models.trading.refit import refit_model
from tests.learning_assets import history_of, noise_kw, routine_kw, shifted_kw, span, varied_prices

PERIODS = span(28)
PRICES = varied_prices(PERIODS)
CHANGE_KW = shifted_kw(PRICES) / 40


def home(seed, answers=True, days=26):
    """Its noise is twice the size of its answer."""
    kw = routine_kw(PERIODS) / 80 + answers * CHANGE_KW + noise_kw(PERIODS, 0.3, seed)
    return history_of(PERIODS, kw, PRICES, max_kw=10.0).as_of(PERIODS[24 * days])


def study_of(history):
    study = Study.begin(history.max_kw)
    for stop in range(history.first + 48, history.now + 1, 48):
        study = learn_response(study, history.as_of(stop))
    return study


@cache
def fleet():
    studies = [study_of(home(seed, answers=seed < 18)) for seed in range(26)]
    return studies, find_groups(studies)


def miss(study):
    predicted = response_kwh(study.response, home(0)) * study.flexible
    true = CHANGE_KW[: len(predicted)]
    return (predicted - true).std() / true.std()


def test_homes_learn_their_answer_better_together_than_alone():
    studies, groups = fleet()

    alone = np.mean([miss(study) for study in studies[:18]])
    together = np.mean([miss(with_group(study, groups)) for study in studies[:18]])

    assert together < 0.75 * alone


def test_a_home_that_ignores_prices_is_not_carried_along():
    studies, groups = fleet()

    assert [with_group(study, groups).flexible for study in studies] == [True] * 18 + [False] * 8


def test_a_new_home_starts_from_its_group():
    young = study_of(home(99, days=2))

    joined = with_group(young, fleet()[1])

    assert (young.known, joined.known, joined.flexible) == (False, True, True)
    assert miss(joined) < 0.6


def test_there_are_no_groups_where_nobody_answers():
    assert find_groups(fleet()[0][18:] * 4) is None


@pytest.mark.parametrize("stated", [True, False])
def test_a_controller_is_foretold_from_the_price_with_its_tariff(stated):
    hour = np.arange(len(PERIODS)) % 24
    seen = (PRICES + 60.0 * ((hour >= 17) & (hour < 21)) - 14.0 * (hour < 6)).reshape(-1, 24)
    blocked = seen >= np.sort(seen)[:, -6, None]
    history = history_of(PERIODS, 3.0 - 2 * blocked.ravel() + noise_kw(PERIODS, 0.2), PRICES)
    known = history.as_of(PERIODS[26 * 24])
    tariff = GridTariff((TariffBand(60, 17, 21), TariffBand(-14, 0, 6)) * stated)
    streamed = relearn(known)

    refitted = refit_model(streamed, known, tariff=tariff)

    before, after = (model.learned.study.response for model in (streamed, refitted))
    assert describe(refitted)["flexible"]
    assert after.error_kw < 0.8 * before.error_kw
    assert response_kwh(after, replace(known, signal=PRICES * np.nan)) == pytest.approx(0)
