import pytest


@pytest.mark.parametrize(
    ("column", "measured", "estimated"),
    [
        ("Status", "Wert ist gültig", "Wert wurde geschätzt"),
        ("Metodo_obtencion", "R", "E"),
        ("Qualität", "L1", "L3"),
        ("Estimated?", "No", "Yes"),
        ("Ersatzwert", "", "x"),
        ("Zzz", "not estimated", "estimated"),
    ],
)
def test_an_estimate_is_not_sent_as_measured(files, column, measured, estimated):
    text = f"time,kWh,{column}\n2024-05-06T08:00Z,1,{measured}\n2024-05-06T09:00Z,2,{estimated}"
    assert files.values("readings", text, asset="m") == [1]
    assert files.values("readings", text, asset="m", keep_estimated=True) == [1, 2]


def test_an_estimate_in_one_channel_spoils_the_net_value(files):
    rows = [(8, 1, "import", ""), (9, 1, "import", ""), (9, 5, "export", "estimated")]
    text = "time,kWh,way,quality\n" + "".join(
        "2024-05-06T0{}:00Z,{},{},{}\n".format(*r) for r in rows
    )
    assert files.values("readings", text, asset="m") == [1]


def test_a_status_that_is_not_understood_is_named(files):
    text = "time,kWh,Status\n2024-05-06T08:00Z,1,Q7\n2024-05-06T09:00Z,2,Q7"
    assert "'Q7' in column 'Status' count as measured" in files.summary("readings", text, asset="m")
