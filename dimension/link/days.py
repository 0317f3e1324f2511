# TEMPORARY ALIAS
from dimension.link.daily_variation import DAYS_A_YEAR, DayFactor
from dimension.link.daily_variation import DailyVariation as Days
from dimension.link.daily_variation import normal_score as score

__all__ = ["DAYS_A_YEAR", "DayFactor", "Days", "score"]
