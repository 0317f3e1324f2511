"""Hold the `error` that sizing states against the true one, on seeded links of every family.

    python benchmarks/calibration.py [FAMILY ...] [--links N] [--fit] [--general] [-v]

Each file `calibration_*.py` lists its `FAMILIES`. A family draws a link together with its true
capacity, which comes from a yardstick that shares no code with the solvers. The usual way is
`pinned`: measure the link at any capacity, and make that measure its target.

With `--fit`, other seeds are drawn, and each constant that a family names is given the least
value at which the errors are covered. Yardsticks are kept in the folder that CALIBRATION_CACHE
names, by default `.calibration_cache`.
"""

import argparse
import functools
import hashlib
import importlib
import math
import os
import pickle
import sys
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline
from threadpoolctl import threadpool_limits

from dimension.link.measures import Measures
from dimension.link.model import LinkModel
from dimension.link.targets import targets
from dimension.search.capacity import least_capacity
from dimension.solvers import accuracy
from dimension.solvers.contract import Effort
from dimension.solvers.layers import phased_sizes
from dimension.solvers.registry import solve
from dimension.solvers.sharing import sampled_chain

HERE = Path(__file__).parent
CACHE = Path(os.environ.get("CALIBRATION_CACHE", HERE.parent / ".calibration_cache"))
#: The share of links to cover, the most that an error may be passed by, and the most that it may
#: overstate the true one at the median, unless it is below the last.
COVERED, PASSED, OVERSTATED, SMALL = 0.98, 2.0, 5.0, 1e-3
#: A true error below this is the search's tolerance, or the yardstick's.
RESOLUTION = 1e-4
#: The standard errors in the 99% interval of a yardstick that is itself a simulation.
INTERVAL = 2.6
HEADER = (
    "| Family | Links | Median error | Worst | Within goal | Median `error` | Covered "
    "| Most passed | Overstated | Noise | Time |\n" + "|---" * 11 + "|"
)


@dataclass(frozen=True)
class Truth:
    """A link with targets, and its least capacity. `noise` is the relative standard error of the
    measure that became the target of `service`."""

    link: LinkModel
    capacity: float
    noise: float = 0.0
    service: str | None = None


@dataclass(frozen=True)
class Family:
    """`draw` may return None for a link to pass over. `goal` is the most error in capacity.
    `constants` names those in `dimension.solvers.accuracy` that are fitted to this family."""

    name: str
    draw: Callable[[np.random.Generator], Truth | None]
    links: int = 25
    goal: float = 0.01
    constants: tuple[str, ...] = ()


def between(random: np.random.Generator, low: float, high: float) -> float:
    """A number of three digits whose logarithm is uniform."""
    return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")


def cached(yardstick):
    """Keep a function's results on disk, by its name and the `repr` of its arguments."""

    @functools.wraps(yardstick)
    def kept(*arguments, **named):
        key = hashlib.sha256(repr((arguments, named)).encode()).hexdigest()[:24]
        path = CACHE / f"{yardstick.__name__}-{key}.pickle"
        if not path.exists():
            result = pickle.dumps(yardstick(*arguments, **named))
            CACHE.mkdir(parents=True, exist_ok=True)
            path.write_bytes(result)
        return pickle.loads(path.read_bytes())

    return kept


def pinned(link: LinkModel, capacity: float, true: Measures, service: str, field: str) -> Truth:
    """The link, with that target set to what the yardstick measured at this capacity.

    The measure must improve steadily with the capacity, and no other target may bind. The errors
    in `true` are relative standard errors.
    """
    measured = true.services[service]

    def with_target(own):
        if own.name != service:
            return own
        if field == "min_throughput":
            return replace(own, min_throughput=own.size.mean / measured.mean_sojourn)
        return replace(
            own, **{field: measured.sojourn if field == "max_sojourn" else measured.blocking}
        )

    link = replace(
        link, calls=tuple(map(with_target, link.calls)), flows=tuple(map(with_target, link.flows))
    )
    noise = measured.blocking_error if field == "max_blocking" else measured.sojourn_error
    return Truth(link, capacity, noise, service)


def truths(family: Family, links: int, fitting: bool) -> dict[int, Truth]:
    """The family's links by their seeds. Those for fitting and for checking have none in common."""
    found = {}
    for seed in range(10 * links):
        random = np.random.default_rng([zlib.crc32(family.name.encode()), fitting, seed])
        if truth := family.draw(random):
            found[seed] = truth
        if len(found) == links:
            break
    return found


def trial(truth: Truth) -> tuple[float, float, float, float]:
    """The true and the stated error in capacity, the yardstick's noise, and the seconds taken."""
    start = time.process_time()
    answer = least_capacity(truth.link)
    seconds = time.process_time() - start
    if answer.capacity is None:
        return 1.0, 0.0, 0.0, seconds
    noise = 0.0
    if truth.noise:
        own = (target for target in targets(truth.link) if target.service.name == truth.service)
        target = max(own, key=lambda target: target.ratio(answer.measures))
        here, above = (
            target.ratio(solve(truth.link, answer.capacity * factor, Effort(errors=False)))
            for factor in (1, 1.01)
        )
        noise = 0.01 * truth.noise / max(math.log((here + 1e-300) / (above + 1e-300)), 1e-4)
    return answer.capacity / truth.capacity - 1, answer.error, noise, seconds


def passed_by(rows: np.ndarray) -> np.ndarray:
    """Each true error over the stated one, which is first widened by the yardstick's interval."""
    return np.abs(rows[:, 0]) / np.maximum(np.hypot(rows[:, 1], INTERVAL * rows[:, 2]), RESOLUTION)


def covers(rows: np.ndarray) -> bool:
    return (passed_by(rows) <= 1).mean() >= COVERED and passed_by(rows).max() <= PASSED


def overstated(rows: np.ndarray) -> float:
    """The median of the stated error over the true one; a small stated error counts as right."""
    true, stated = np.maximum(np.abs(rows[:, 0]), 1e-12), rows[:, 1]
    return float(np.median(np.where(stated < SMALL, 1.0, stated / true)))


def report(name: str, rows: np.ndarray, within: int) -> None:
    true, times = np.abs(rows[:, 0]), overstated(rows)
    over = f"{times:.1f}" if times < 1000 else "over 1,000"  # most true errors are nil
    print(
        f"| {name} | {len(rows)} | {np.median(true):.3%} | {true.max():.2%} | {within} "
        f"| {np.median(rows[:, 1]):.3%} | {(passed_by(rows) <= 1).sum()} "
        f"| {passed_by(rows).max():.1f} | {over} | {np.median(rows[:, 2]):.2%} "
        f"| {np.median(rows[:, 3]):.2f} s |",
        flush=True,
    )


def check(families: list[Family], links: int | None, fitting: bool, verbose: bool) -> bool:
    """Print a row for each family, and say whether the errors are calibrated over them all."""
    tables, within = [], []
    for family in families:
        rows = []
        for seed, truth in truths(family, links or family.links, fitting).items():
            rows.append(row := trial(truth))
            if verbose and (
                verbose > 1 or abs(row[0]) > family.goal or not covers(np.array([row]))
            ):
                print("{}: true {:.2%}, stated {:.2%}, noise {:.2%}, {:.2f} s".format(seed, *row))
        tables.append(table := np.array(rows))
        within.append(int((np.abs(table[:, 0]) <= family.goal + INTERVAL * table[:, 2]).sum()))
        report(family.name, table, within[-1])
    report("All", every := np.concatenate(tables), sum(within))
    return covers(every) and overstated(every) <= OVERSTATED


def fit(constant: str, families: list[Family], links: int | None) -> float:
    """The least value that covers the errors; infinite if three times the present one does not.

    The links are sized at three values, and their errors interpolated between those.
    """
    drawn = [t for family in families for t in truths(family, links or family.links, True).values()]
    present = getattr(accuracy, constant)
    values = [0.0, present, 3 * present]

    def trial_at(value: float, truth: Truth) -> tuple[float, float, float, float]:
        setattr(accuracy, constant, value)
        forget_solves()
        return trial(truth)

    tables = [[trial_at(value, truth) for value in values] for truth in drawn]
    setattr(accuracy, constant, present)

    rows_at = make_interp_spline(values, np.swapaxes(tables, 0, 1), k=1)
    return next((v for v in np.linspace(0, 3 * present, 61) if covers(rows_at(v))), math.inf)


def forget_solves() -> None:
    """Empty every cache of the package, but for sampled runs, which no fitted constant alters."""
    for name, module in list(sys.modules.items()):
        if name.startswith("dimension."):
            for kept in vars(module).values():
                if hasattr(kept, "cache_clear") and kept is not sampled_chain._build_curve:
                    kept.cache_clear()


def use_general_solvers() -> None:
    """Sample all links of several counts, and split all sizes where the link varies."""
    pooled = phased_sizes._suits_pooling

    def is_steady(link: LinkModel, capacity: float) -> bool:
        varies = link.calls or link.interruptions or any(flows.bursts for flows in link.flows)
        return not varies and pooled(link, capacity)

    sampled_chain._needs_chain, phased_sizes._suits_pooling = lambda link: False, is_steady


def load_families(names: list[str]) -> list[Family]:
    """The families of these names, or in the files whose names end so; with none, every family."""
    return [
        family
        for path in sorted(HERE.glob("calibration_*.py"))
        for family in importlib.import_module(path.stem).FAMILIES
        if not names or {family.name, path.stem.partition("_")[2]} & {*names}
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", help="names, or the ends of files' names")
    parser.add_argument("--links", type=int, help="of each family")
    parser.add_argument("--fit", action="store_true", help="derive the families' constants")
    parser.add_argument("--fitting-seeds", action="store_true", help="check on the seeds of --fit")
    parser.add_argument("--general", action="store_true", help="force the general solvers")
    parser.add_argument("-v", action="count", default=0, help="list the misses; twice, every link")
    asked = parser.parse_args()
    if not (families := load_families(asked.families)):
        parser.error("no such family")
    if asked.general:
        use_general_solvers()
    if not asked.fit:
        print(HEADER)
        return int(not check(families, asked.links, asked.fitting_seeds, asked.v))
    print("| Constant | Value | Least that covers |\n|---|---|---|")
    too_low = False
    for constant in dict.fromkeys(name for family in families for name in family.constants):
        least = fit(constant, [own for own in families if constant in own.constants], asked.links)
        print(f"| `{constant}` | {getattr(accuracy, constant):.3g} | {least:.3g} |", flush=True)
        too_low |= least > getattr(accuracy, constant) * (1 + 1e-9)
    return int(too_low)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
