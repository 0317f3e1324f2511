"""The questions that a script can ask of a plan.

Every function takes a validated `Plan`, raises `InputError` for input that cannot be used, and
reports a link that has no answer in that link's `problem`, so that it never stops the others.
"""

from dimension.api.over_time import forecast, replay
from dimension.api.questions import check, compare, curve, simulate, size

__all__ = ["check", "compare", "curve", "forecast", "replay", "simulate", "size"]
