"""The inputs that broke other tools, from ../shared/cases, with the values its README states."""

CASES = {
    "repeated": {"05-06T08": 24, "05-06T09": 20},
    "corrected": {"05-06T08": 25, "05-06T09": 41, "05-09T09": 42},
    "power": {"05-06T08": 40},
    "part-hour": {"05-06T08": "partial", "05-06T10": 0, "05-06T11": -12},
    "register-dropout": {"05-06T08": 30, "05-06T09": 25},
    "register-replaced": {"05-06T08": 30, "05-06T10": 35, "05-06T11": 33},
    "unit-jump": {"05-06T08": 31, "05-06T09": "over_max_kw", "05-06T10": 30},
    "future-clock": {"05-06T08": 31, "05-06T10": 33},
    "autumn-local": {"10-26T23": 1, "10-27T00": 2, "10-27T01": 3, "10-27T02": 4},
}


def test_every_case_gives_its_stated_intervals(shared, initialised, tmp_path):
    flexcast = initialised("cases")
    files = {path.stem: path.read_text() for path in (shared / "cases").glob("*.csv")}
    header, pump = files.pop("assets").splitlines()
    assert files.keys() == CASES.keys()
    # Each case gets an asset of its own name, so that one run of the stream serves them all.
    path = tmp_path / "file.csv"
    path.write_text("\n".join([header, *(pump.replace("pump", case) for case in CASES)]))
    flexcast("send", "assets", path)
    for case, text in files.items():
        path.write_text(text.replace("pump", case))
        flexcast("send", "readings", path)
    flexcast("stream", "--until-idle")

    found = {case: {} for case in CASES}
    for row in flexcast.rows("export", "intervals"):
        value = float(row["kwh"]) if row["quality"] == "measured" else row["quality"]
        found[row["asset_id"]][row["start"][5:13]] = value
    assert found == CASES
    (letter,) = flexcast.rows("export", "dead-letters")
    assert "2094" in letter["payload"]
    assert "future" in letter["reason"]
