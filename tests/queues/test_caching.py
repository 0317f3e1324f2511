from dataclasses import dataclass

from queues.caching import cached_property


def test_a_property_is_worked_out_once_for_each_frozen_instance():
    @dataclass(frozen=True)
    class Box:
        side: int

        @cached_property
        def sides(self):
            """Three of them."""
            return [self.side] * 3

    one, other = Box(1), Box(2)
    assert one.sides is one.sides
    assert (one.sides, other.sides, Box.sides.__doc__) == ([1] * 3, [2] * 3, "Three of them.")
