import numpy as np

from flexcast.models.control.hearing import Hearing


def heard_over(days):
    """The first asset hears revisions, the second does not, and the third never had one."""
    random, found = np.random.default_rng(0), []
    for _ in range(days):
        first, change, noise = random.normal(size=(3, 3, 24))
        change[2] = 0
        used = first + np.array([[1], [0], [1]]) * change + noise
        used[:, 5] = np.nan
        found.append(Hearing.of_day(first, first + change, used))
    return Hearing(*np.sum(found, axis=0))


def test_every_asset_gets_a_trial():
    assert heard_over(2).revisable.all()


def test_after_it_only_those_seen_to_hear_are_revised():
    assert heard_over(3).revisable.tolist() == [True, False, True]
