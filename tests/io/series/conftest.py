import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def save(tmp_path):
    def save(text, name="series.csv", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.fixture(scope="session")
def rates():
    """Two days of noisy 5-minute rates in Mb/s, whose busiest hours average exactly 40."""
    times = pd.date_range("2025-03-13", periods=576, freq="5min", name="time")
    day = 1.3 + np.cos(2 * np.pi * (np.arange(576) / 288 - 0.8))
    series = pd.Series(day * np.random.default_rng(3).lognormal(0, 0.05, 576), times)
    return series * 40 / series.rolling(12).mean().resample("D").max().mean()


@pytest.fixture(scope="session")
def loads():
    """A function that gives each link's loads from a links table, to four digits."""

    def loads(table):
        cells = table.set_index("link").filter(regex=r"^(web|voice|video)")
        return {name: [float(f"{v:.4g}") for v in row.dropna()] for name, row in cells.iterrows()}

    return loads
