from flexcast.infra.records import NOT_DATED
from tests.files import utc

T0, T1 = "2024-05-06T08:00Z", "2024-05-06T09:00Z"


def samples(files, text, **options):
    weather = files.records("weather", text, **options)
    issued = [None if time == NOT_DATED else utc(time) for time in weather.issued_at]
    hours = [utc(time)[-5:] for time in weather.time]
    return list(zip(hours, weather.variable, weather.value, issued, strict=True))


def test_each_variable_and_the_time_of_issue_is_optional(files):
    text = (
        "time,irradiance_w_per_m2,wind_m_per_s,issued_at\n"
        f"{T0},500,,2024-05-05T06:00Z\n{T0},450,3,2024-05-05T12:00Z\n{T1},,4,\n"
    )
    assert samples(files, text) == [
        ("08:00", "irradiance_w_per_m2", 500, "2024-05-05 06:00"),
        ("08:00", "irradiance_w_per_m2", 450, "2024-05-05 12:00"),
        ("08:00", "wind_m_per_s", 3, "2024-05-05 12:00"),
        ("09:00", "wind_m_per_s", 4, None),
    ]


def test_other_names_and_units_are_converted_and_lookalikes_are_left(files):
    text = (
        "Zeit;Taupunkt (°C);Temperatur (°C);Wind (km/h);Wind gust (km/h);Globalstrahlung (W/m²)\n"
        f"{T0};2;11;36;72;-3"
    )
    assert [row[1:3] for row in samples(files, text)] == [
        ("temperature_c", 11),
        ("irradiance_w_per_m2", 0),
        ("wind_m_per_s", 10),
    ]


def test_a_mark_for_no_value_is_missing_unless_it_could_be_one(files):
    text = f"time,temperature_c,irradiance_w_per_m2\n{T0},-999,999\n{T1},5,-9999"
    assert [row[2] for row in samples(files, text)] == [999, 5]


def test_a_dwd_station_is_in_utc(files):
    text = "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n 44;2024050608; 1; 3.5; 270;eor\n"
    assert samples(files, text) == [("08:00", "wind_m_per_s", 3.5, None)]


def test_open_meteo_s_mean_radiation_is_sent_for_the_middle_of_the_hour_before(files):
    text = (
        "latitude,longitude,utc_offset_seconds,timezone\n56.1,10.2,3600,Europe/Berlin\n\n"
        "time,shortwave_radiation (W/m²),wind_speed_10m (km/h),wind_speed_100m (km/h)\n"
        "2024-05-06T09:00,400,18,36\n"
    )
    assert [row[:3] for row in samples(files, text)] == [
        ("07:30", "irradiance_w_per_m2", 400),
        ("08:00", "wind_m_per_s", 5),
    ]
    assert samples(files, text.replace("radiation", "radiation_instant"))[0][0] == "08:00"
