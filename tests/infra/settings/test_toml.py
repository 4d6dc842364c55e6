import tomllib

import pytest

from flexcast.infra.settings.toml import assign, load_settings, parse_settings, settings_text
from flexcast.models.errors import InvalidInputError, MissingDataError

TABLE = {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"perod": 60}, "no setting perod; is it period"),
        ({"market": {"lot": 1}}, "no setting market.lot"),
        ({"period": 20}, "15, 30 or 60"),
        ({"period": "60"}, "`period`"),
        ({"timezone": "Europe/Kopenhagen"}, "Kopenhagen"),
        ({"timezone": "Asia/Kolkata", "period": 60}, "do not begin"),
        ({"stream": {"retention_days": 7}}, "last 35 days"),
    ],
)
def test_a_wrong_setting_is_named(change, words):
    with pytest.raises(InvalidInputError, match=f"^here: .*{words}"):
        parse_settings(TABLE | change, place="here")


def test_written_settings_read_back_the_same():
    table = {"topics": {"prefix": "x"}, **TABLE, "database": 'sqlite:///a"b\\æ.db'}
    for assignment in (
        "market.lot_mw=0.01",
        "topics.batched_output=true",
        "signals.correction=off",
    ):
        assign(table, assignment)
    assert tomllib.loads(settings_text(table)) == table
    assert parse_settings(table, "").market.lot_mw == 0.01


def test_a_file_saved_with_a_byte_order_mark_is_read(tmp_path):
    (tmp_path / "flexcast.toml").write_text(settings_text(TABLE), encoding="utf-8-sig")
    assert load_settings(tmp_path).period == 15


def test_a_directory_without_settings_points_to_init(tmp_path):
    with pytest.raises(MissingDataError, match="flexcast init"):
        load_settings(tmp_path)
