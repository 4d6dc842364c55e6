import json

import pytest

MESSAGES = [
    {"asset_id": 571313179100066516, "start": "2024-05-06T08:00Z", "minutes": 60, "kwh": 1.234},
    {"asset_id": "007", "start": "2024-05-06T08:00Z", "minutes": 60, "kwh": None},
]


@pytest.mark.parametrize("text", [json.dumps(MESSAGES), "\n".join(map(json.dumps, MESSAGES))])
def test_objects_in_an_array_or_on_lines_are_a_table(files, text):
    assert files.rows("readings", text) == [("571313179100066516", "2024-05-06 08:00", 60, 1.234)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": 1,\n"b": ', "line 2: the JSON is broken"),
        ('{"error": true, "reason": "Latitude must be in range"}', "Latitude must be in range"),
        ('{"data": {"a": 1}}', "no known format"),
        ('{"records": []}', "no values"),
        ("<a>\n<b></a>", "line 2: the XML is broken"),
        ("<rss/>", "not ENTSO-E"),
    ],
)
def test_other_documents_are_refused_for_what_they_are(files, text, cause):
    assert cause in files.refusal("prices", text)


@pytest.mark.parametrize("entity", ['"text"', 'SYSTEM "{uri}"'])
def test_xml_entities_are_neither_expanded_nor_fetched(files, tmp_path, entity):
    private = tmp_path / "private"
    private.write_text("text")
    text = (
        f"<!DOCTYPE a [<!ENTITY e {entity.format(uri=private.as_uri())}>]>"
        "<Acknowledgement_MarketDocument><Reason><text>&e;&e;</text></Reason>"
        "</Acknowledgement_MarketDocument>"
    )
    refusal = files.refusal("prices", text)
    assert "DOCTYPE" in refusal
    assert "texttext" not in refusal
