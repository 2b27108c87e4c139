"""Full-text search: the words stored with a book, and the queries that find them.

Each stored word begins with a digit that says where it stands. The index alone can therefore tell
a match in the title from one in the description, and no search ranks its matches one by one.
"""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Text, any_, bindparam, cast
from sqlalchemy.dialects.postgresql import ARRAY, TSQUERY

from library_gql.catalog.isbn import parse_isbn
from library_gql.catalog.models import Book
from library_gql.database.listing import Condition, Order
from library_gql.errors import Invalid
from library_gql.text import Term, sort_key, terms, words

MOST_WORDS = 100
_ISBN, _TITLE, _NAMES, _ABOUT = "0123"
_AFTER_SPACE, _LAST_CHARACTER = "!", "\U0010ffff"
_ARTICLES = ("", "the ", "a ", "an ", "le ", "la ", "les ", "el ", "il ", "der ", "die ", "das ")


def search_words(
    isbn: str | None, title: str, names: Iterable[str | None], about: Iterable[str | None]
) -> str:
    """A tsvector, as text. `names` are authors and series; `about` is tags and description."""
    lexemes = [f"'{_ISBN}{isbn}'"] if isbn else []
    for place, texts in ((_TITLE, [title]), (_NAMES, names), (_ABOUT, about)):
        found = {word for text in texts if text for word in words(text)}
        lexemes += [f"'{place}{word}'" for word in found]
    return " ".join(lexemes)


def _has(name: str) -> Condition:
    return Book.search_words.bool_op("@@")(cast(bindparam(name, type_=Text), TSQUERY))


_TYPED, _PAST_WORDS, _PAST_PREFIX = (
    bindparam(name, type_=Text) for name in ("typed", "past_words", "past_prefix")
)
_BEGINS = (Book.title_sort >= _TYPED) & (Book.title_sort < _PAST_PREFIX)
_NEARLY = Book.title_sort == any_(bindparam("near_titles", type_=ARRAY(Text)))
_NEITHER = ~(_BEGINS | _NEARLY)
MATCHES = _BEGINS | _NEARLY | _has("anywhere")
# Where matches are many, titles that begin with the text fill the page, straight off an index.
BY_RELEVANCE = Order(
    "RELEVANCE",
    (Book.title_sort, Book.id),
    (
        Book.title_sort == _TYPED,
        _NEARLY,
        (Book.title_sort > _TYPED) & (Book.title_sort < _PAST_WORDS),
        _has("tier_0") & _NEITHER,  # whole words of the title
        (Book.title_sort >= _PAST_WORDS) & (Book.title_sort < _PAST_PREFIX),
        _has("tier_1") & _NEITHER,  # the title, with the last word unfinished
        _has("tier_2") & _NEITHER,  # authors and series too
        _has("tier_3") & _NEITHER,  # anywhere
    ),
    covers=MATCHES,
)


def parameters(search: str) -> dict[str, Any]:
    """The values that MATCHES and BY_RELEVANCE need."""
    typed = list(terms(search))
    if sum(len(term.parts) for term in typed) > MOST_WORDS:
        raise Invalid(f"A search can have at most {MOST_WORDS} words.")
    tiers = [
        _all_of(typed, _TITLE, unfinished=False),
        _all_of(typed, _TITLE),
        _all_of(typed, _TITLE + _NAMES),
        _all_of(typed, _TITLE + _NAMES + _ABOUT),
    ]
    if isbn := parse_isbn(search):
        tiers = [f"({tier}) | '{_ISBN}{isbn}'" for tier in tiers]
    title = sort_key(search)
    values: dict[str, Any] = {
        "typed": title,
        "near_titles": [near for near in _near_titles(search) if not near.startswith(title)],
        "past_words": title + _AFTER_SPACE,
        "past_prefix": title + _LAST_CHARACTER,
        "anywhere": tiers[-1] or None,
    }
    for index, tier in enumerate(tiers):
        only_here = f"({tier}) & !({tiers[index - 1]})" if index else tier
        values[f"tier_{index}"] = only_here if typed else None
    return values


def _near_titles(search: str) -> list[str]:
    """Readers leave out a title's article, and write `and` for `&` or the other way round."""
    spelled = (search.replace("&", " and "), search.lower().replace(" and ", " & "))
    titles = {sort_key(spelling) for spelling in (search, *spelled)}
    return [article + title for title in sorted(titles) for article in _ARTICLES]


def _all_of(typed: list[Term], places: str, *, unfinished: bool = True) -> str:
    return " & ".join(
        _term(term, places, unfinished and index == len(typed) - 1)
        for index, term in enumerate(typed)
    )


def _term(term: Term, places: str, is_prefix: bool) -> str:
    *leading, last = term.parts
    parts = " & ".join([*(_word(part, places) for part in leading), _word(last, places, is_prefix)])
    return f"({_word(term.whole, places, is_prefix)} | {parts})" if term.whole else parts


def _word(word: str, places: str, is_prefix: bool = False) -> str:
    # Folding leaves no quote or backslash in a word.
    ending = ":*" if is_prefix else ""
    return "(" + " | ".join(f"'{place}{word}'{ending}" for place in places) + ")"
