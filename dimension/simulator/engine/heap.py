"""Pairing heaps of flows (Fredman, Sedgewick, Sleator and Tarjan), each known by its root.

Merging takes constant time, and removal amortised logarithmic time.
"""

from dimension.simulator.engine.compiled import compiled
from dimension.simulator.engine.state import NONE, Flow


@compiled
def merge(flows: list[Flow], root: int, other: int) -> int:
    """Join two heaps. A flow that is in no heap is a heap of one."""
    if root == NONE or other == NONE:
        return max(root, other)
    one, two = flows[root], flows[other]
    if two.key < one.key or (two.key == one.key and two.ticket < one.ticket):
        root, other = other, root
    first = flows[root].child
    flows[other].sibling, flows[other].before = first, root
    if first != NONE:
        flows[first].before = other
    flows[root].child = other
    return root


@compiled
def pop(flows: list[Flow], root: int) -> int:
    """Take the root out of its heap, and return the new root."""
    one, pairs = flows[root].child, NONE
    flows[root].child = NONE
    while one != NONE:
        other = flows[one].sibling
        following = NONE if other == NONE else flows[other].sibling
        pair = merge(flows, one, other)
        flows[pair].sibling = pairs
        one, pairs = following, pair
    while pairs != NONE:
        following = flows[pairs].sibling
        one, pairs = merge(flows, one, pairs), following
    return one


@compiled
def remove(flows: list[Flow], root: int, index: int) -> int:
    """Take any flow out of a heap, and return the new root."""
    if index == root:
        return pop(flows, root)
    before, after = flows[index].before, flows[index].sibling
    if flows[before].child == index:
        flows[before].child = after
    else:
        flows[before].sibling = after
    if after != NONE:
        flows[after].before = before
    return merge(flows, root, pop(flows, index))
