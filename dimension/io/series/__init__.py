"""From measured traffic to the busy-hour loads of a links table."""

from dimension.io.series.links import busy_hour
from dimension.io.series.reading import Sources, read_traffic
from dimension.traffic.busy_hour import DailyPeaks, daily_peaks, window_means
from dimension.traffic.measurements import Measurements, Traffic
from dimension.traffic.samples import Samples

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
