import pytest

from flexcast.infra.files.cells.meanings import phrase


@pytest.mark.parametrize(
    ("name", "meanings"),
    [
        ("Netzbezug [kWh]", {"import"}),
        ("ÜBERSCHUSS", {"export"}),
        ("Ueberschuss", {"export"}),
        ("Einspeiser", {"export"}),
        ("teruglevering_laag", {"export", "tariff"}),
        ("levering_normaal", {"import", "tariff"}),
        ("ElectricityConsumptionKwh", {"electricity", "use"}),
        ("Energy to grid (Wh)", {"energy", "export"}),
        ("1-0:2.8.1", {"export", "tariff"}),
        ("Energia A+", {"energy", "import"}),
        ("Verbrauchszeitraum Ende", {"use", "period", "end"}),
        ("Zużycie L2", {"use", "phase"}),
        ("Reactive (kvarh)", {"not_energy"}),
    ],
)
def test_names_are_understood_in_any_language_and_spelling(name, meanings):
    assert (phrase(name).meanings, phrase(name).unknown) == (meanings, set())


@pytest.mark.parametrize("name", ["download", "electrolyser", "Gaston", "Vestergade"])
def test_a_known_word_within_another_is_not_taken_for_itself(name):
    assert not phrase(name).meanings
