import numpy as np
import pytest

from flexcast.models.learning.track_record import TrackRecord


def record_of(load, days=20):
    """Four unrelated answers, and a load that is `load(answers, day)` plus noise."""
    random, record = np.random.default_rng(0), TrackRecord.empty()
    for day in range(days):
        answers = random.normal(size=(4, 24))
        record = record.scored(
            np.vstack([answers, load(answers, day) + random.normal(0, 0.1, 24)]), 1
        )
    return record


@pytest.mark.parametrize("shares", [(1, 0, 0, 0), (0, 0, 1, 0), (0.3, 0.7, 0, 0)])
def test_shares_go_to_the_models_that_foretold_the_load(shares):
    assert record_of(lambda answers, day: shares @ answers).shares() == pytest.approx(
        shares, abs=0.06
    )


def test_a_model_that_was_wrong_in_sign_gets_no_share():
    assert record_of(lambda answers, day: answers[0] - 0.5 * answers[1]).shares()[1] == 0


def test_noise_is_not_a_response():
    assert not record_of(lambda answers, day: 0.0).responds


def test_two_weak_days_count_for_more_in_a_steady_asset_than_in_an_erratic_one():
    def last_days_weak(strengths):
        return record_of(lambda answers, day: answers[0] * [*strengths, 0.2, 0.2][day], 22)

    assert last_days_weak([1.0] * 20).shares()[0] < 0.75
    assert last_days_weak([0.2, 1.8] * 10).shares()[0] > 0.8
