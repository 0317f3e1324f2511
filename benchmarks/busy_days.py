"""How often the days that follow a series exceed the design load that `busy-hour` gives for it.

Usage: python benchmarks/busy_days.py [--fit] [SERIES.csv]...

Each series has a time column and a column for each link, in any one unit. Every stretch of it is
judged by the one after. Invented links, with weekends, holidays, steps and freak days, always run.
--fit finds the least whole DRIFT at which under 6% of days are overloaded, on the first series.
"""

import sys
from itertools import count
from pathlib import Path
from statistics import NormalDist

import numpy as np

from dimension.io.series import read_traffic
from dimension.traffic.busy_hour import DailyPeaks, daily_peaks
from dimension.traffic.variation import DRIFT, predict_busy_days

#: The days that are measured, and the days after them that judge the answer.
STRETCHES = ((7, 7), (14, 14), (28, 28), (91, 28))
Z_RATIO = NormalDist().inv_cdf(0.8) / NormalDist().inv_cdf(0.95)
DAYS = np.arange(56)
WEEKENDS = np.where(DAYS % 7 > 4, 0.25, 1.0)

#: Each invented link's scatter from day to day, and the factor on each of its days.
INVENTED = {
    "independent days": (0.2, 1.0),
    "quiet weekends": (0.05, WEEKENDS),
    "two weeks of holiday": (0.08, WEEKENDS * np.where((DAYS > 13) & (DAYS < 28), 0.3, 1)),
    "an outage of five days": (0.1, np.where((DAYS > 19) & (DAYS < 25), 0, 1)),
    "a freak day": (0.1, np.where(DAYS == 24, 5, 1)),
    "a step of 50%": (0.1, np.where(DAYS > 18, 1.5, 1)),
    "a weekly peak": (0.1, np.where(DAYS % 7 == 2, 2, 1)),
    "growth of 35% a year": (0.03, 1.35 ** (DAYS / 365)),
}


def pairs(links, past, future, stride=5):
    """Each link's stretches: the peaks that are measured, and the loads that follow."""
    for link in links:
        for first in range(link.days[0], link.days[-1] - past - future + 2, stride):
            before = (link.days >= first) & (link.days < first + past)
            after = link.loads[(link.days >= first + past) & (link.days < first + past + future)]
            if before.any() and after.size and min(map(np.median, (link.loads[before], after))) > 0:
                yield DailyPeaks(link.days[before], link.loads[before]), after


def judge(cases, drift=DRIFT):
    """The shares of days overloaded at risks of 5% and 20%, and two ratios of the design load.

    Those are to the 95th percentile in hindsight, and to the fixed utilisation that is as safe.
    """
    found = [predict_busy_days(past, drift) for past, _ in cases]
    means = np.array([past.loads.mean() for past, _ in cases])
    high = np.maximum([each.high for each in found], means)  # a variation is never negative
    median = np.array([each.median for each in found])
    days = np.concatenate([future for _, future in cases])
    case = np.repeat(np.arange(len(cases)), [future.size for _, future in cases])
    overloaded = np.mean(days > high[case])
    at_20 = np.mean(days > (median * (high / median) ** Z_RATIO)[case])
    hindsight = [np.quantile(future, 0.95) for _, future in cases]
    rule = means * np.quantile(days / means[case], 1 - overloaded)
    return overloaded, at_20, *(np.exp(np.log(high / other).mean()) for other in (hindsight, rule))


def report(name, cases):
    if cases:
        print(
            "| {} | {} | {:.1%} | {:.0%} | {:.2f} | {:.2f} |".format(
                name, len(cases), *judge(cases)
            )
        )


def main():
    paths = [Path(word) for word in sys.argv[1:] if word != "--fit"]
    series = {
        path.stem: [daily_peaks(each.samples) for each in read_traffic(path, unit="b/s").traffic]
        for path in paths
    }
    if "--fit" in sys.argv:
        cases = list(pairs(series[paths[0].stem], 28, 28))
        print("DRIFT =", next(drift for drift in count() if judge(cases, drift)[0] < 0.06))
        return
    print("| Series | Stretches | Overloaded | At a risk of 20% | Over hindsight | Over the rule |")
    for name, links in series.items():
        for past, future in STRETCHES:
            report(f"{name}, {past} days", list(pairs(links, past, future)))
    random = np.random.default_rng(1)
    for name, (scatter, factors) in INVENTED.items():
        links = [DailyPeaks(DAYS, factors * random.lognormal(0, scatter, 56)) for _ in range(200)]
        report(name, list(pairs(links, 28, 28)))


if __name__ == "__main__":
    main()
