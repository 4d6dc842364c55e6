import pytest

from flexcast.infra.files.read_options import Positive

T0, T1, T2 = "2024-05-06T08:00Z", "2024-05-06T09:00Z", "2024-05-06T10:00Z"


def table(header, *rows):
    return f"time,{header}\n" + "".join(f"{t},{row}\n" for t, row in zip((T0, T1, T2), rows))  # noqa: B905


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Active energy Wh (A),Returned energy Wh (A)", ("3000,0", "500,2500")),
        ("PV(kWh),Purchased(kWh),Feed-in(kWh),Load(kWh)", ("1,3,0,4", "5,0,2,3")),
        ("Forbrug (kWh),Produktion (kWh)", ("3,0", "1,3")),
        ("Bezug HT (kWh),Bezug NT (kWh),Einspeisung (Wh)", ("3,,0", ",1,3000")),
        ("Import (kWh),Import T1 (kWh),Import T2 (kWh),Export (kWh)", ("3,1,2,0", "0,0,0,2")),
        ("L1 (kW),L2 (kW),L3 (kW),L1 max (kW)", ("1,1,1,9", "-1,-1,0,9")),
        ("Net (kWh),Gas (kWh),Temperature,Cost (EUR)", ("3,7,12,1", "-2,8,13,0")),
        ("Zählerstand (kWh),Verbrauch (kWh),Pumpe (kWh)", ("903,3,1", "901,-2,1")),
    ],
)
def test_channels_side_by_side_become_the_use_at_the_grid(files, header, rows):
    assert files.values("readings", table(header, *rows), asset="m") == [3, -2]


@pytest.mark.parametrize(
    "header",
    [
        "Load (kWh),PV (kWh),Feed-in (kWh)",
        "Grid (kW),Solar (kW),Pump (kW)",
        "Usage 1 (kWh),Usage 2 (kWh),Usage 3 (kWh)",
        "Consumption (kWh),Vienti (kWh),Muu (kWh)",
        "Pump energy (kWh),Pump reverse energy (kWh),Fan energy (kWh)",
        "Pump (kWh),Gas boiler (kWh),Fan (kWh)",
    ],
)
def test_columns_that_can_be_read_in_two_ways_are_asked_about(files, header):
    text, names = table(header, "3,0,1", "1,3,1"), header.split(",")
    assert "--sum NAME" in files.refusal("readings", text)
    assert files.values("readings", text, asset="m", sum=names[:1], subtract=names[1:2]) == [3, -2]


def test_feed_in_of_an_unknown_name_is_noticed_far_down_the_file(files, monkeypatch):
    monkeypatch.setattr("flexcast.infra.files.table.ROWS_SAMPLED", 2)
    text = table("Tarbimine (kWh),Võrku antud (kWh)", "1,0", "1,0", "0,2")
    assert "--subtract NAME" in files.refusal("readings", text, asset="m")


def test_an_interval_that_lacks_one_of_its_phases_is_unknown(files):
    text = table("L1 (kWh),L2 (kWh),L3 (kWh)", "1,2,", "1,,", "2,2,")
    assert files.values("readings", text, asset="m") == [3, 4]


def test_feed_in_alone_is_negative_however_it_is_signed_or_chosen(files):
    for rows in (("1", "2"), ("-1", "-2")):
        text = table("Injection (kWh)", *rows)
        assert files.values("readings", text, asset="m") == [-1, -2]
        assert files.values("readings", text, asset="m", column={"value": "#2"}) == [-1, -2]
    text = table("Production (kWh)", "1", "2")
    assert files.values("readings", text, asset="m", positive=Positive.CONSUMPTION) == [1, 2]


def test_a_title_that_says_feed_in_is_not_passed_over(files):
    text = "Energierichtung,Einspeisung\n" + table("kWh", "1", "2")
    assert "--positive production" in files.refusal("readings", text, asset="m")
    assert files.values("readings", text, asset="m", positive=Positive.PRODUCTION) == [-1, -2]


def test_titles_over_groups_of_columns_belong_to_their_names(files):
    text = ",Afname (kWh),,Injectie (kWh),\n" + table("dag,nacht,dag,nacht", "1,2,0,0", "0,0,2,0")
    assert files.values("readings", text, asset="m") == [3, -2]


def by_rows(column, *rows):
    return f"time,kWh,{column}\n" + "".join(f"{time},{kwh},{label}\n" for time, kwh, label in rows)


@pytest.mark.parametrize("labels", [("import", "export"), ("1.8.0", "2.8.0"), ("pobór", "oddanie")])
def test_channels_told_apart_by_a_column_are_netted_and_gas_is_left_out(files, labels):
    taken, fed_in = labels
    text = by_rows("x", (T0, 3, taken), (T1, 1, taken.upper()), (T0, 9, "Gas"), (T1, 3, fed_in))
    assert files.values("readings", text, asset="m") == [3, -2]


def test_rows_of_unknown_kinds_can_be_chosen_or_netted(files):
    text = by_rows("x", (T0, 3, "E1"), (T0, 0, "B1"), (T1, 1, "E1"), (T1, 3, "B1"))
    assert "--where x=E1" in files.refusal("readings", text, asset="m")
    assert files.values("readings", text, asset="m", where=[("x", "e1")]) == [3, 1]
    netted = files.values("readings", text, asset="m", column={"channel": "x"}, subtract=["B1"])
    assert netted == [3, -2]
    assert "'E1', 'B1'" in files.refusal("readings", text, where=[("x", "E2")])


def test_rows_for_use_panels_and_the_grid_do_not_all_add_up(files):
    rows = [(t, 1, label) for t in (T0, T1) for label in ("import", "export", "production")]
    assert "--where" in files.refusal("readings", by_rows("type", *rows), asset="m")


def test_a_label_may_give_the_unit(files):
    text = table("value,type", "4,Active Import Interval (kW)", "2,Active Import Interval (kW)")
    assert files.values("readings", text, asset="m", minutes=30) == [2, 1]


def test_a_group_s_name_does_not_turn_the_sign_of_our_own_column(files):
    text = f"asset_id,start,minutes,kwh,group\na,{T0},60,2,solar"
    assert files.values("readings", text) == [2]


def test_sensors_of_one_meter_are_no_assets(files):
    rows = [(T0, 3, "import"), (T0, 0, "export"), (T1, 0, "import"), (T1, 2, "export")]
    text = by_rows("entity_id", *((t, kwh, f"sensor.p1_{way}") for t, kwh, way in rows))
    assert "--column channel=entity_id" in files.refusal("readings", text)
    assert files.values("readings", text, asset="m", column={"channel": "entity_id"}) == [3, -2]


@pytest.mark.parametrize("options", [{}, {"column": {"value": "Gas (kWh)"}}])
def test_gas_is_never_load(files, options):
    refusal = files.refusal("readings", table("Gas (kWh)", "1", "2"), asset="m", **options)
    assert refusal.endswith("holds no electricity")
