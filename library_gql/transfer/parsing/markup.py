"""Descriptions that were saved as HTML."""

import re
from html.parser import HTMLParser

_TAG = re.compile(r"</(?:p|div|b|i|em|strong|span|li|a|h\d)>|<(?:br\s*/?|p)>", re.IGNORECASE)
_BLOCKS = frozenset(["p", "div", "li", "tr", "blockquote", "h1", "h2", "h3", "h4", "h5", "h6"])


class _Text(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str] = []

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self.parts.append("\n" if tag == "br" else "\n\n" if tag in _BLOCKS else "")

    def handle_endtag(self, tag: str) -> None:
        self.parts.append("\n\n" if tag in _BLOCKS else "")

    def handle_data(self, data: str) -> None:
        if not self.cdata_elem:  # a script or a style sheet
            self.parts.append(re.sub(r"\s+", " ", data))


def without_markup(text: str) -> str:
    """Plain text, in paragraphs. Text that only has a `<` in it stays as it is."""
    if not _TAG.search(text):
        return text
    parser = _Text()
    parser.feed(text.replace("<![", "<!-["))  # Word's conditional sections upset the parser.
    parser.close()
    lines = "\n".join(line.strip() for line in "".join(parser.parts).split("\n"))
    return re.sub(r"\n{3,}", "\n\n", lines).strip()
