import pytest


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("100,NEM12,202405061200,A,B\n200,1,E1,E1,E1,N1,1,KWH,30,\n", "NEM12"),
        ("UNA:+.? 'UNB+UNOC:3+1:500'UNH+1+MSCONS:D:04B:UN:2.4'", "MSCONS"),
        ("MARGINALPDBC;\n2024;05;06;1;35.0;35.0;\n", "OMIE"),
        ('<feed xmlns:espi="http://naesb.org/espi"></feed>', "Green Button"),
    ],
)
def test_a_format_that_is_not_read_is_named(files, text, name):
    refusal = files.refusal("readings", text)
    assert name in refusal
    assert "--" not in refusal.partition(": ")[2]
