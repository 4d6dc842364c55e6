import pytest

from flexcast.actions.resend import dismiss_letters, resend_letters
from flexcast.infra.records import Kind
from flexcast.infra.store import dead_letters
from flexcast.models.errors import InvalidInputError
from tests.projects import stream


def waiting(project):
    with project.store.read() as connection:
        return [
            (dead.topic, dead.offset, dead.payload) for dead in dead_letters.unresolved(connection)
        ]


def with_dead_letters(project):
    project.log.publish("readings", [(b"a", b"{broken"), (b"a", None)])
    project.log.publish("prices", [(b"DK1", b"[]")])
    stream(project)
    return project


def test_letters_are_sent_again_as_they_were_and_come_back_if_still_bad(new_project):
    project = with_dead_letters(new_project())
    assert resend_letters(project, Kind.READINGS, None).summary == "Sent 2 dead letters again."
    assert waiting(project) == [("prices", 0, b"[]")]
    stream(project)
    assert waiting(project)[1:] == [("readings", 2, b"{broken"), ("readings", 3, None)]


def test_dismissed_letters_are_not_sent(new_project):
    project = with_dead_letters(new_project())
    assert dismiss_letters(project, None, "no_value").summary == "Dismissed 1 dead letters."
    assert stream(project).messages == 0
    assert waiting(project) == [("prices", 0, b"[]"), ("readings", 0, b"{broken")]


@pytest.mark.parametrize("deal_with", [resend_letters, dismiss_letters])
def test_a_misspelt_cause_is_refused(new_project, deal_with):
    with pytest.raises(InvalidInputError, match=r"--cause must be one of .*bad_json"):
        deal_with(new_project(), None, "bad-json")
