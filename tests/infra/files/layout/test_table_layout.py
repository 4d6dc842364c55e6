import pytest

T0, T1 = "2024-05-06T08:00Z", "2024-05-06T08:15Z"


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("kwh", 10),
        ("kw", 40),
        ("Usage K Wh", 10),
        ("kWh/h", 40),
        ("Power [W]", 40_000),
        ("Usage (Wh)", 10_000),
        ("MW", 0.04),
    ],
)
def test_energy_and_power_become_kwh(files, column, value):
    assert files.values("readings", f"asset_id,start,minutes,{column}\na,{T0},15,{value}") == [10]


def test_a_register_is_an_instant(files):
    rows = files.rows("readings", f"asset_id,time,register_kwh\na,{T0},5200")
    assert rows == [("a", "2024-05-06 08:00", 0, 5200)]


def test_kw_or_kwh_is_never_guessed(files):
    text = f"meter,timestamp,consumption\na,{T0},40\na,{T1},40"
    assert "--unit" in files.refusal("readings", text)
    assert files.values("readings", text, unit="kW") == [10, 10]
    assert files.values("readings", "Unit,kWh\n" + text) == [40, 40]
    assert "not a unit of readings" in files.refusal("readings", text, unit="EUR/MWh")


def test_rows_may_each_give_their_unit(files):
    text = f"meter,time,value,unit\na,{T0},40,kW\na,{T1},500,Wh"
    assert files.values("readings", text) == [10, 0.5]


def test_flags_name_the_columns_of_any_table(files):
    text = f"Zähler;Ablesung;Erstellt;Bezug;Blind\nz1;{T0};{T1};2,5;9"
    assert "--column start=NAME" in files.refusal("readings", text)
    column = {"asset_id": "zähler", "start": "Ablesung", "value": "Bezug"}
    rows = files.rows("readings", text, column=column, unit="kWh", minutes=15)
    assert rows == [("z1", "2024-05-06 08:00", 15, 2.5)]


def test_a_wide_table_has_one_asset_for_each_column(files):
    text = f"time,Pump 1 (kW),007_kwh,Outside (°C)\n{T0},40,1,12\n{T1},,2,13"
    assert files.rows("readings", text) == [
        ("Pump 1", "2024-05-06 08:00", 15, 10),
        ("007", "2024-05-06 08:00", 15, 1),
        ("007", "2024-05-06 08:15", 15, 2),
    ]


def test_with_the_wide_flag_no_name_has_a_role(files):
    text = f"time,building,load,Hall W\n{T0},1,2,3"
    rows = files.rows("readings", text, wide=True, unit="kWh", minutes=15)
    assert [(row[0], row[3]) for row in rows] == [("building", 1), ("load", 2), ("Hall W", 3)]


def test_one_meter_without_a_name_needs_one_and_export_is_subtracted(files):
    text = f"time,Import (kWh),Export (kWh)\n{T0},3,1\n{T1},0,2"
    assert "--asset" in files.refusal("readings", text)
    assert files.values("readings", text, asset="home") == [2, -2]


def test_the_asset_flag_renames_one_meter_but_never_merges_two(files):
    text = f"asset_id,start,minutes,kwh\na,{T0},15,1\n"
    assert files.rows("readings", text, asset="pump")[0][0] == "pump"
    assert "--asset" in files.refusal("readings", text + f"b,{T0},15,1", asset="pump")


def test_a_date_and_times_of_day_make_an_interval_over_midnight(files):
    text = "Date,From,To,kWh\n2024-01-15,23:00,00:00,4"
    assert files.rows("readings", text, asset="a") == [("a", "2024-01-15 22:00", 60, 4)]


@pytest.mark.parametrize(("column", "value"), [("temp (°F)", 50), ("Temperature (K)", 283.15)])
def test_temperatures_become_celsius(files, column, value):
    assert files.values("weather", f"time,{column}\n{T0},{value}") == [10]


def test_a_state_of_charge_is_a_fraction(files):
    text = f"asset_id,start,minutes,kwh,SoC (%)\na,{T0},15,1,55"
    assert files.records("readings", text).state_of_charge.tolist() == [0.55]


def test_trades_keep_their_block_and_price(files):
    text = f"start,minutes,kwh,block,price_per_mwh\n{T0},15,100,b1,71.5\n{T1},15,0,,"
    trades = files.records("trades", text)
    assert (trades.kwh.tolist(), trades.block.tolist()) == ([100, 0], ["b1", None])
    assert trades.price_per_mwh[0] == 71.5


def test_grid_files_give_one_row_for_each_quantity(files):
    text = f"time,group,co2_g_per_kwh,voltage_pu\n{T0},,120,\n{T0},north,90,1.02"
    grid = files.records("grid", text)
    assert list(zip(grid.group, grid.quantity, grid.value, strict=True)) == [
        ("", "co2_g_per_kwh", 120),
        ("north", "co2_g_per_kwh", 90),
        ("north", "voltage_pu", 1.02),
    ]


def test_a_column_can_be_relieved_of_the_role_that_its_name_suggests(files):
    text = f"asset_id,start,minutes,kwh,unit\na,{T0},15,4,flat 3"
    assert "column 'unit'" in files.refusal("readings", text)
    assert files.values("readings", text, column={"unit": ""}) == [4]


def test_sums_and_row_numbers_in_a_wide_table_are_no_assets(files):
    text = f"Unnamed: 0,time,a,b,Total\n0,{T0},1,2,3"
    assert [row[0] for row in files.rows("readings", text, unit="kWh", minutes=15)] == ["a", "b"]


def test_a_meter_reading_that_never_falls_needs_the_unit_flag(files):
    text = f"asset_id,time,Meter reading (kWh)\na,{T0},5200\na,{T1},"
    assert "--unit register-kWh" in files.refusal("readings", text + "5210")
    assert files.rows("readings", text + "5210", unit="register-kWh")[0][2] == 0
    assert files.values("readings", text + "4100") == [5200, 4100]


def test_a_row_with_only_an_export_is_negative(files):
    text = f"asset_id,time,import_kwh,export_kwh\na,{T0},3,\na,{T1},,2"
    assert files.values("readings", text) == [3, -2]


def test_export_is_not_taken_off_a_register(files):
    text = f"asset_id,time,register_kwh,export_kwh\na,{T0},400,10"
    assert "ambiguous" in files.refusal("readings", text)
    assert files.values("readings", text, column={"export": ""}) == [400]


def test_a_time_named_as_an_end_is_one(files):
    text = f"asset_id,Interval ending,kwh\na,{T0},1\na,{T1},2"
    assert files.by_time("readings", text) == {"2024-05-06 07:45": 1, "2024-05-06 08:00": 2}


def test_zones_and_currencies_count_under_any_column_name(files):
    rows = "".join(
        f"{market},{T0},15,{n}\n" for n, market in enumerate(["DK1,EUR", "DK2,EUR", "DK1,DKK"])
    )
    assert files.values("prices", "MapCode,Valuta,start,minutes,price_per_mwh\n" + rows) == [0]


def test_trades_in_another_currency_or_split_by_block_are_refused(files):
    assert "EUR" in files.refusal("trades", f"start,minutes,kwh,price (DKK/MWh)\n{T0},15,1,500")
    assert "line 3" in files.refusal("trades", f"start,minutes,kwh,block\n{T0},15,9,\n{T0},15,5,b")


def test_an_export_s_details_may_have_a_header_of_their_own_that_gives_the_unit(files):
    details = "Identifiant PRM;Date de debut;Grandeur metier;Unite\n123;06/05/2024;Consommation;W\n"
    text = f"{details}Horodate;Valeur\n{T0};4000\n{T1};8000"
    assert files.values("readings", text, asset="a") == [1, 2]
