from flexcast.models.learning.learner import catch_up
from flexcast.models.trading.refit import refit_model
from tests.learning_assets import (
    day_number,
    history_of,
    known_for,
    model_for,
    noise_kw,
    span,
    varied_prices,
)

PERIODS = span(46)
HISTORY = history_of(PERIODS, 1 + noise_kw(PERIODS, 0.1), varied_prices(PERIODS))


def test_the_heavy_search_waits_until_the_evidence_has_doubled_unless_it_is_asked_for():
    model, searched_at = model_for(HISTORY, day_number(3)), []
    for number in range(3, 45):
        known = known_for(HISTORY, day_number(number))
        model = refit_model(catch_up(model, known), known)
        if (last := model.learned.study.last_search).period == known.now:
            searched_at.append(last.varied_days)

    assert [round(days / 10) for days in searched_at] == [0, 1, 2, 4]
    assert refit_model(model, known, afresh=True).learned.study.last_search.period == known.now
