import pytest

from flexcast.models.control.policy import SignalPolicy


@pytest.mark.parametrize(
    "setting",
    [
        {"flat_price_per_mwh": 501},
        {"min_price_per_mwh": 81},
        {"max_price_per_mwh": float("nan")},
        {"boldness": 1.1},
        {"correction": "sometimes"},
    ],
)
def test_an_impossible_policy_is_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        SignalPolicy(**setting)
