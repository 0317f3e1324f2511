import copy
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dimension.notes import Note, has_code, worded


@pytest.mark.parametrize(
    ("template", "command", "python"),
    [
        ("drop {--lead-time}", "drop --lead-time", "drop lead_time"),
        ("{--last:4weeks}", "--last 4weeks", 'last="4weeks"'),
        ("{--start:{at}}", "--start '2025-03-31 00:00'", 'start="2025-03-31 00:00"'),
        ("{--bursts:on}", "--bursts", "bursts=True"),
        ("{--counters:no}", "--counters no", "counters=False"),
    ],
)
def test_an_option_is_a_flag_for_the_command_and_an_argument_for_python(template, command, python):
    note = Note("kind", template, at="2025-03-31 00:00")
    assert (worded(note, "command"), worded(note, "python"), note) == (command, python, python)


def test_a_note_within_a_note_is_worded_with_it():
    note = Note("outer", "'{link}' {cause}", link="a", cause=Note("inner", "needs {--unit}"))
    assert (note, worded(note, "command")) == ("'a' needs unit", "'a' needs --unit")


@given(st.text() | st.sampled_from(["{--unit}", "{link}", "--last 4weeks"]))
def test_users_text_stays_as_it_is(text):
    note = Note("kind", "{link}|{name}", link=text, name=text)
    assert note == worded(note, "command") == f"{text}|{text}"


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda note: pickle.loads(pickle.dumps(note))])
def test_a_copy_is_the_same_record(copied):
    note = copied(Note("kind", "{link}: {share:.0%}, {--unit}", link="a", share=0.5))
    assert (note.code, note.link, note.values) == ("kind", "a", {"share": 0.5})
    assert worded(note, "command") == "a: 50%, --unit"


def test_only_a_note_has_a_code():
    assert has_code(Note("kind", "words"), "other", "kind")
    assert not has_code(Note("other", "kind"), "kind")
    assert not has_code("kind", "kind")
