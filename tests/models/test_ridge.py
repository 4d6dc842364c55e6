import numpy as np

from flexcast.models import ridge


def test_batches_with_forgetting_equal_one_weighted_least_squares_fit():
    old, new = np.random.default_rng(0).normal(size=(2, 5, 30))
    moments = ridge.fold_in(ridge.fold_in(ridge.no_moments(4), old, 1.0), new, kept=0.25)

    rows = np.vstack([0.5 * old.T, new.T, np.sqrt(3.0) * np.eye(4, 5)])
    expected = np.linalg.lstsq(rows[:, :4], rows[:, 4])[0]
    np.testing.assert_allclose(ridge.solve(moments, 3.0), expected, atol=1e-6)


def test_a_triangle_holds_the_whole_matrix():
    matrix = np.array([[1, 2, 3], [2, 4, 5], [3, 5, 6]], np.float32)

    assert ridge.to_triangle(matrix).tolist() == [1, 2, 3, 4, 5, 6]
    assert ridge.from_triangle(ridge.to_triangle(matrix)).tolist() == matrix.tolist()
