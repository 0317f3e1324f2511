import dataclasses
from functools import cached_property

import pytest

from dimension.link.records import replace


@dataclasses.dataclass(frozen=True)
class Trunk:
    circuits: int
    rate: float = 64e3

    @cached_property
    def capacity(self):
        return self.circuits * self.rate


def test_a_copy_equals_that_of_dataclasses():
    trunk = Trunk(30)
    assert replace(trunk, circuits=24) == dataclasses.replace(trunk, circuits=24)
    assert trunk == Trunk(30)


def test_a_copy_forgets_what_the_original_had_cached():
    trunk = Trunk(30)
    assert trunk.capacity == 1.92e6
    assert replace(trunk, circuits=24).capacity == 1.536e6


def test_an_unknown_field_is_refused():
    with pytest.raises(TypeError, match="lines"):
        replace(Trunk(30), lines=24)
