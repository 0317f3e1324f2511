from importlib import import_module
from pathlib import Path

import pytest


@pytest.fixture
def calibration(monkeypatch, tmp_path):
    """benchmarks/calibration.py with an empty cache. The files beside it can then be imported."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    module = import_module("calibration")
    monkeypatch.setattr(module, "CACHE", tmp_path)
    yield module
    module.forget_solves()
