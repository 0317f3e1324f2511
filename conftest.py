"""Settings for the tests and the doc examples alike."""

import os

from hypothesis import settings

# The tests run in parallel; threaded linear algebra on top of that only slows them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
