"""The logic of tests/bench/models/Interlocking.vdmrt, as one would write it in Python."""

ROUTES = {r: frozenset((7 * r + 3 * k) % 200 for k in range(6)) for r in range(64)}
INPUTS = [(k * k // 7 + 5 * k) % 64 for k in range(1000)]


class Interlocking:
    def __init__(self) -> None:
        self.locked: set[int] = set()
        self.waiting: set[int] = set()
        self.owner: dict[int, int] = {}
        self.uses = dict.fromkeys(ROUTES, 0)

    def lock(self, route: int) -> None:
        self.locked.add(route)
        self.waiting.discard(route)
        for section in ROUTES[route]:
            self.owner[section] = route
        self.uses[route] += 1

    def step(self, u: int) -> int:
        owner = self.owner
        if u in self.locked:
            self.locked.remove(u)
            for section in ROUTES[u]:
                del owner[section]
        else:
            self.waiting.add(u)
        for route in sorted(self.waiting):
            if all(section not in owner for section in ROUTES[route]):
                self.lock(route)
        return len({owner[section] for section in ROUTES[u] & owner.keys()}) + len(self.locked) + self.uses[u]

    def round(self) -> int:
        return sum(map(self.step, INPUTS))
