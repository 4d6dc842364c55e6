import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexcast.infra.spreadsheets import marked, unmarked


@pytest.mark.parametrize("text", ["=1+1", "+49", "-2", "@SUM(A1)", "\tx", "\rx", "  =A1", "＝1"])
def test_what_a_spreadsheet_would_run_gets_an_apostrophe(text):
    assert marked(text) == "'" + text


@pytest.mark.parametrize("text", ["tower-1", "a=b", "'s-Hertogenbosch", ""])
def test_other_text_is_left_alone_both_ways(text):
    assert marked(text) == unmarked(text) == text


@given(st.text("'= -a\t", max_size=5))
def test_unmarking_undoes_marking(text):
    assert unmarked(marked(text)) == text
