import numpy as np
import pytest

from flexcast.infra.files.read_options import Positive


def hourly(header, *columns):
    times = (f"2024-05-{6 + n // 24:02}T{n % 24:02}:00Z" for n in range(len(columns[0])))
    rows = (",".join(map(str, row)) for row in zip(times, *columns, strict=True))
    return "\n".join([f"time,{header}", *rows])


def test_totals_far_above_their_steps_are_netted_by_their_rises(files):
    text = hourly("Import kWh,Export kWh", [4100, 4101, 4103, 4104], [20, 20, 20.5, 23.5])
    assert files.values("readings", text, asset="m") == [1, 1.5, -2]


def test_tariffs_totals_stay_one_total(files):
    text = hourly("Zählerstand HT (kWh),Zählerstand NT (kWh)", [100, 101], [50, 52])
    assert [row[2:] for row in files.rows("readings", text, asset="m")] == [(0, 150), (0, 153)]


@pytest.mark.parametrize("false", [[0, 0], [99_999]])
def test_a_false_total_makes_no_spike_in_the_net_use(files, false):
    taken = [500, 501, *false, 505, 507]
    text = hourly("Import (kWh),Export (kWh)", taken, [7] * len(taken))
    assert files.values("readings", text, asset="m", unit="register-kWh") == [1, 2]


def test_netted_totals_lose_no_interval_between_the_pieces_of_a_large_file(files, monkeypatch):
    monkeypatch.setattr("flexcast.infra.files.series.spool.RUN_ROWS", 128)
    text = hourly("Import (kWh),Export (kWh)", range(0, 900, 3), range(300))
    assert files.values("readings", text, asset="m", unit="register-kWh") == [2] * 299


@pytest.mark.parametrize(
    "text",
    [
        hourly("Energy (kWh)", range(30)),
        hourly("Energy (kWh)", [n % 24 for n in range(72)]),
        hourly("kWh", [9000, 9001, 9003, 9004]),
        hourly("Import (kWh),Export (kWh)", [32.1] * 4, [0.1, 0.2, 0.2, 0.4]),
    ],
)
def test_values_that_may_be_totals_are_asked_about(files, text):
    assert "--unit register-kWh" in files.refusal("readings", text, asset="m")
    assert files.rows("readings", text, asset="m", unit="interval-kWh")[0][2] == 60


def test_a_unit_flag_for_energy_does_not_make_a_total_an_hour_s_use(files):
    text = hourly("state", [9000, 9001, 9003, 9004])
    assert "--unit kWh" not in files.refusal("readings", text, asset="m")
    assert "--unit register-kWh" in files.refusal("readings", text, asset="m", unit="kWh")


def test_our_own_columns_mean_what_they_say(files):
    text = hourly("kwh", [9000, 9001, 9003, 9004]).replace("time", "start")
    assert files.values("readings", text, asset="m") == [9000, 9001, 9003, 9004]


def test_a_register_s_name_on_values_that_fall_often_is_asked_about(files):
    assert "--unit kWh" in files.refusal("readings", hourly("Index (kWh)", [1, 2] * 6), asset="m")


def test_values_that_follow_the_sun_are_asked_about_and_a_shift_is_not(files):
    hours = np.arange(96) % 24
    sun = hourly("Energy (kWh)", np.sin((hours - 3) / 16 * np.pi).clip(0).round(2) ** 2)
    assert "--positive production" in files.refusal("readings", sun, asset="m")
    assert min(files.values("readings", sun, asset="m", positive=Positive.PRODUCTION)) == -1
    shift = hourly("Energy (kWh)", 5 * ((hours > 7) & (hours < 15)) + (hours == 10))
    assert max(files.values("readings", shift, asset="m")) == 6
