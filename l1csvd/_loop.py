"""The one loop behind every solver. It does the bookkeeping, so that a step is mathematics only."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._checks import Mask

State = Sequence[NDArray[Any]]


def iterate(
    step: Callable[..., tuple[State, Mask]],
    data: State,
    state: State,
    max_iter: int,
    watch: Callable[[Any, State], None] | None = None,
) -> tuple[State, NDArray[np.int_], Mask]:
    """Repeat ``state, done = step(t, *data, *state)`` for t = 1, 2, ... on a flat stack.

    Every array has one entry along its first axis for each member. A member that is done leaves
    the loop, so it gets the answer that it would get alone and costs no more time. After each
    step, `watch` is shown the indices of the members that took it, and their state.

    Returns each member's last state, its number of steps, and whether it was done.
    """
    size = len(data[0])
    active, steps, finished = np.arange(size), np.zeros(size, int), np.zeros(size, bool)
    last: State = ()
    for t in range(1, max_iter + 1):
        state, done = step(t, *data, *state)
        if watch:
            watch(active, state)
        if t < max_iter and not done.any():
            continue
        steps[active], finished[active] = t, done
        over = t == max_iter or done.all()
        if over and not last:  # all end together, as a single matrix does: nothing to gather
            return state, steps, finished
        last = last or [np.empty_like(part) for part in state]
        leave = slice(None) if over else np.flatnonzero(done)
        for whole, part in zip(last, state, strict=True):
            whole[active[leave]] = part[leave]
        if over:
            break
        stay = np.flatnonzero(~done)
        active, data, state = active[stay], [d[stay] for d in data], [s[stay] for s in state]
    return last, steps, finished
