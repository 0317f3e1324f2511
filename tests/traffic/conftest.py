from tests.io.series.conftest import loads, rates

__all__ = ["loads", "rates"]
