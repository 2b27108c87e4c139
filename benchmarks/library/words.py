"""A made-up language whose words are as unevenly used as those of a real one."""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from random import Random
from typing import Generic, TypeVar

T = TypeVar("T")

_WORDS = 200_000
_COMMONEST = (
    "the of and a in to for history life with on new world from love story man war an by "
    "guide book time house art night little great last first secret day city death king girl "
    "dark black home women years children lost people heart sea family water stone river "
    "garden light shadow fire star moon road island winter summer journey letters music"
)
_ONSETS = "b c d f g h j k l m n p r s t v w z br ch cl dr fl gr pl pr sh st th tr"
_RHYMES = "a e i o u al an ar el en er ia il in ir ol on or ou un ur"
_SYLLABLES = [onset + rhyme for onset in _ONSETS.split() for rhyme in _RHYMES.split()]


class Skewed(Generic[T]):
    """Draws by Zipf's law: an item's chance is 1 / (its rank + `flattened`)."""

    def __init__(self, items: Sequence[T], flattened: int = 0) -> None:
        self.items = items
        ranks = range(1, len(items) + 1)
        self._weights = list(accumulate(1 / (rank + flattened) for rank in ranks))

    def several(self, random: Random, count: int) -> list[T]:
        return random.choices(self.items, cum_weights=self._weights, k=count)

    def distinct(self, random: Random, at_most: int) -> list[T]:
        return list(dict.fromkeys(self.several(random, at_most)))

    def one(self, random: Random) -> T:
        return self.several(random, 1)[0]


def coin(seed: str, count: int) -> list[str]:
    """So many different words."""
    random = Random(seed)
    coined: dict[str, None] = {}
    while len(coined) < count:
        coined["".join(random.choices(_SYLLABLES, k=random.choice((2, 3, 3))))] = None
    return list(coined)


@cache
def vocabulary() -> Skewed[str]:
    return Skewed(list(dict.fromkeys(_COMMONEST.split() + coin("words", _WORDS))))


@cache
def names(seed: str, count: int) -> list[str]:
    """So many different names of people, who share given names and surnames as people do."""
    random = Random(seed)
    given = Skewed(coin("given names", 3_000), flattened=10)
    surnames = Skewed(coin("surnames", 60_000), flattened=50)
    found: dict[str, None] = {}
    while len(found) < count:
        found[f"{given.one(random)} {surnames.one(random)}".title()] = None
    return list(found)
