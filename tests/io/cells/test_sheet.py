"""The cells of a DataFrame."""

from datetime import timedelta

import pandas as pd
import pytest

from dimension import plan_from_frames


@pytest.mark.parametrize("title", ["holding", "holding (min)"])
@pytest.mark.parametrize(
    ("holding", "seconds"),
    [(pd.Timedelta(minutes=3), 180), (timedelta(days=1), 86_400), (pd.Timedelta("1125ms"), 1.125)],
)
def test_a_timedelta_is_that_time_whatever_the_decimal_mark(title, holding, seconds):
    links = pd.DataFrame([{"link": "a", "talk": "5 Erl"}])
    service = {"service": "talk", "kind": "stream", "rate": "12,2 kb/s", title: holding}
    plan = plan_from_frames(links, services=pd.DataFrame([service | {"max_blocking": "1%"}]))
    assert plan.services[0].holding == seconds
