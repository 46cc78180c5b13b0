"""For `pair`: which pairs are certain, when each reply may answer several requests.

A reply answers one request, and a request has at most one reply. A pair is certain if it is part
of every assignment that explains as many replies as possible: in graph terms, an edge of every
maximum matching. A lost answer leaves a request free, so it makes the pairs near it uncertain.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import TypeVar

A = TypeVar("A", bound=Hashable)
R = TypeVar("R", bound=Hashable)


def certain_pairs(candidates: Mapping[A, Sequence[R]]) -> dict[A, R]:
    """Find the request of each reply where it is certain. It is fastest with them in time order."""
    owner: dict[R, A] = {}
    taken: dict[A, R] = {}
    certain: dict[R, A] = {}

    def reachable(start: A, but: R | None = None) -> Iterator[tuple[R, A]]:
        """Yield the requests that `start` could take, or that a reply which it displaces could."""
        seen = set()
        queue = [start]
        for reply in queue:
            for request in candidates[reply]:
                if request in seen or request in certain or (reply, request) == (start, but):
                    continue
                seen.add(request)
                yield request, reply
                if request in owner and owner[request] != start:
                    queue.append(owner[request])

    for start in candidates:
        wanted_by: dict[R, A] = {}
        for request, reply in reachable(start):
            wanted_by[request] = reply
            if request not in owner:
                # Each reply on the way moves to the request that it wanted, and frees its own.
                free: R | None = request
                while free is not None:
                    mover = wanted_by[free]
                    given_up = taken.get(mover)
                    owner[free] = mover
                    taken[mover] = free
                    free = given_up
                break
    # A reply that got no request could displace any of these.
    contested = {request for a in candidates if a not in taken for request, _ in reachable(a)}
    for reply, own in taken.items():
        has_choice = any(other == own or other not in owner for other, _ in reachable(reply, own))
        if own not in contested and not has_choice:
            certain[own] = reply
    return {reply: request for request, reply in certain.items()}
