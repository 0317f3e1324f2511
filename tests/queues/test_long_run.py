import subprocess
import sys

import numpy as np
import pytest

from queues import Environment, ModulatedSharing
from queues.kernels import levels
from queues.long_run import long_run

ON_OFF = Environment([[0, 1], [1, 0]], capacities=[0, 4])


def test_a_kernel_answers_within_a_long_run_and_nowhere_else(monkeypatch):
    calls, fill = [], levels._fill
    monkeypatch.setattr(levels, "_fill", lambda *arrays: calls.append(1) or fill(*arrays))
    queue = ModulatedSharing(1, 1, ON_OFF)
    with long_run():
        assert queue.solve().mean == pytest.approx(2, rel=1e-12)
    assert queue.solve().mean == pytest.approx(2, rel=1e-9)
    assert calls == [1]


def test_numpy_answers_what_a_kernel_declines():
    up, down = np.ones((50, 2)), np.full((50, 2), 1e-9)
    with long_run():
        assert ON_OFF.chain.solve(up, down, endless=False).mean == pytest.approx(49)


def test_a_long_run_does_without_a_numba_that_cannot_be_imported(pytestconfig):
    script = (
        "import sys, queues, queues.long_run; sys.modules['numba'] = None\n"
        "with queues.long_run.long_run():\n"
        "    print(queues.multirate_capacity([20, 8], [0.5, 4], [0.01, 0.01]))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=pytestconfig.rootpath)
    assert float(printed) == 72
