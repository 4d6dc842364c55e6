T0, T1 = "2024-05-06T08:00Z", "2024-05-06T09:00Z"


def test_stations_are_not_merged(files):
    text = f"station,time,temperature_c\nnorth,{T0},4\nsouth,{T0},19"
    assert "--where station=north" in files.refusal("weather", text)
    assert files.values("weather", text, where=[("station", "north")]) == [4]


def test_a_total_of_another_kind_does_not_overwrite_the_hours(files):
    text = f"start,minutes,kwh,kind\n{T0},60,1,series\n{T1},60,2,series\n{T0},120,9,bill"
    assert "--where kind=series" in files.refusal("readings", text, asset="m")


def test_a_higher_version_is_a_correction_and_a_lower_one_is_asked_about(files):
    text = "start,minutes,kwh,version\n" + f"{T0},60,1,{{}}\n{T0},60,2,{{}}"
    assert files.values("readings", text.format(9, 10), asset="m") == [1, 2]
    assert "'version'" in files.refusal("readings", text.format(2, 1), asset="m")


def test_many_rows_for_each_time_are_corrections_only_if_one_says_so(files):
    text = "time,Energy (kWh)\n" + "".join(f"{t},{n}\n" for n in (5, 2, 7) for t in (T0, T1))
    assert "--later-wins" in files.refusal("readings", text, asset="m")
    assert files.values("readings", text, asset="m", later_wins=True)[-1] == 7


def test_a_date_is_not_taken_for_the_time_where_a_column_has_the_clock(files):
    text = "Dato;Klokken;kWh\n06.05.2024;10:00;1\n06.05.2024;11:00;2"
    refusal = files.refusal("readings", text, asset="m", column={"start": "Dato"})
    assert "--column date=Dato --column start=Klokken" in refusal
    assert files.rows("readings", text, asset="m")[1] == ("m", "2024-05-06 09:00", 60, 2)


def test_a_last_row_that_sums_the_day_does_not_replace_it(files):
    text = f"From,To,Usage (kWh)\n{T0},{T1},1\n{T0},2024-05-07T08:00Z,24"
    assert "line 3: it spans the rows" in files.refusal("readings", text, asset="m")
