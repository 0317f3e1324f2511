"""The statistics of measured traffic: arrays in and arrays out, with no files."""

from dimension.traffic.busy_hour import window_means
from dimension.traffic.measurements import Measurements, Traffic
from dimension.traffic.samples import Samples

__all__ = ["Measurements", "Samples", "Traffic", "window_means"]
