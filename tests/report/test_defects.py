"""A link that a defect stops is named as that in every medium, and the other links go on."""

import io

import pandas as pd
import pytest

import dimension
from dimension import Elastic, Link, Plan
from dimension.studies.subjects import Subject

WEB = Elastic(name="web", size="1 Mb", max_sojourn="0.5 s")
STOPPED = Link(name="stopped", capacity="10 Mb/s", load={"web": "7 Mb/s"})
SOUND = Link(name="sound", capacity="10 Mb/s", load={"web": "4 Mb/s"}, growth="50%")


@pytest.fixture(params=[[STOPPED], [STOPPED, SOUND]], ids=["alone", "beside another"])
def result(request, question, ask, monkeypatch):
    load_cases = Subject.load_cases

    def fail_on_one(subject, **options):
        return 1 / 0 if subject.name == "stopped" else load_cases(subject, **options)

    monkeypatch.setattr(Subject, "load_cases", fail_on_one)
    money = {"ports": "10 Mb/s, 100 Mb/s", "prices": "900, 1000"}
    return ask(question, Plan(services=[WEB], links=request.param, **money))


def test_every_medium_names_the_defect(result):
    assert result.headline.startswith("A defect in this program, not in the plan, stopped")
    assert set(result.links.name[result.links.defect.fillna(False)]) == {"stopped"}
    for way in ({}, {"details": True}, {"link": "stopped"}):
        result.show(text := io.StringIO(), **way)
        assert "ZeroDivisionError" in text.getvalue()
    result.to_html(page := io.BytesIO())
    assert b"ZeroDivisionError" in page.getvalue()

    result.to_excel(workbook := io.BytesIO())
    loaded = dimension.read_result(io.BytesIO(workbook.getvalue()))
    pd.testing.assert_frame_equal(loaded.links, result.links)
    changes = dimension.diff(result, loaded)
    assert set(changes.links.status) == {"same"}
    assert changes.defects == 2 * result.defects != ()
