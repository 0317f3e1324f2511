import pandas as pd

import dimension
from dimension.progress import watch_stages


def test_growth_is_reported_link_by_link():
    peaks = pd.DataFrame({"a": 10.0, "b": 20.0}, pd.date_range("2030-01-01", periods=60))
    stages = []
    with watch_stages(lambda *stage: stages.append(stage)):
        dimension.busy_hour(peaks, unit="Mb/s")
    assert {("Finding weekly loads", 1, 2), ("Fitting growth", 1, 2)} <= set(stages)
