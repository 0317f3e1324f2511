"""From measured traffic to the busy-hour loads of a links table."""

from dimension.io.series.links import busy_hour
from dimension.io.series.reading import Sources, read_traffic
from dimension.io.series.rules import DailyPeaks, daily_peaks, window_means
from dimension.io.series.samples import Samples
from dimension.io.series.traffic import Measurements, Traffic

__all__ = [
    "DailyPeaks",
    "Measurements",
    "Samples",
    "Sources",
    "Traffic",
    "busy_hour",
    "daily_peaks",
    "read_traffic",
    "window_means",
]
