"""The zoo's data: endless made-up animals, and the context that loads them.

Each value follows from the animal's number, so two executions of one document agree.
"""

import asyncio
from collections import namedtuple
from datetime import date
from decimal import Decimal
from enum import Enum, StrEnum

import strawberry
from aiodataloader import DataLoader

AnimalRow = namedtuple("AnimalRow", "id name nickname legs weight diet size born tags tame fee")
KeeperRow = namedtuple("KeeperRow", "id name")
PageRow = namedtuple("PageRow", "nodes edges total_count")
EdgeRow = namedtuple("EdgeRow", "cursor node")


class Escaped(Exception):
    pass


@strawberry.enum
class Diet(StrEnum):
    PLANTS = "plants"
    MEAT = "meat"


@strawberry.enum
class Size(Enum):
    SMALL = 1
    LARGE = 2


def animal(n):
    return AnimalRow(
        id=n,
        name=f"animal {n}",
        nickname=None if n % 3 == 0 else f"nick {n}",
        legs=[4, None, 2, 2**31, 0][n % 5],
        weight=[1.5, 2, None, float("nan")][n % 4],
        diet=[Diet.PLANTS, "meat", None, "plants", "stones"][n % 5],
        size=[Size.SMALL, Size.LARGE][n % 2],
        born=date(2020, 1, 1 + n % 28),
        tags=[["a", "b"], (), ("c",), ["d", None], None, "text"][n % 6],
        tame=n % 2 == 0,
        fee=Decimal(n) / 4,
    )


def node(n):
    return KeeperRow(n, f"keeper {n}") if n % 2 else animal(n)


def page(start, first, last=None):
    size = next((size for size in (first, last) if size is not None), 3)
    if not 0 <= size <= 100:
        raise ValueError("A page has 0 to 100 rows.")
    rows = [animal(start + i) for i in range(size)]
    return PageRow(rows, [EdgeRow(str(row.id), row) for row in rows], 1000)


class Context:
    """With `waits` off nothing is ever awaited, so the stock executor's order is fixed."""

    def __init__(self, waits=True, staff=True):
        self.waits = waits
        self.staff = staff
        self.log = []
        self.batches = []
        self.loader = DataLoader(self._load)
        self.loader.prime(0, animal(0))

    async def _load(self, numbers):
        self.batches.append(numbers)
        return [self._find(n) for n in numbers]

    def _find(self, n):
        return Escaped(f"animal {n} escaped") if n % 17 == 13 else animal(n)

    def load(self, n):
        return self.loader.load(n) if self.waits else self._find(n)

    def later(self, value, ticks=1):
        async def wait():
            for _ in range(ticks):
                await asyncio.sleep(0)
            return value

        return wait() if self.waits else value


def aunt_of(n):
    return animal(n + 7) if n % 4 else None


def cousins_of(n):
    return [aunt_of(n + step) for step in range(n % 3)]


def cousins(context, animals):
    lists = [cousins_of(each.id) for each in animals]
    return context.later(([one for each in lists for one in each], list(map(len, lists))))


def aunts(context, animals):
    return context.later([aunt_of(each.id) for each in animals])
