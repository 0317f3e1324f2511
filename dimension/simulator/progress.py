# TEMPORARY ALIAS
from dimension.simulator.run import _watcher


def report(capacity: float, done: float) -> None:
    if watcher := _watcher.get():
        watcher(capacity, done)
