"""From measured traffic to the busy-hour loads of a links table."""

from dimension.series.links import busy_hour

__all__ = ["busy_hour"]
