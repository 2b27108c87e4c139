"""The rows of a workbook: xlsx, and also xls and ods."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from library_gql.transfer.records import Unreadable
from library_gql.transfer.source import Source

# A sheet is held in memory whole, with a place for every cell of its rectangle.
MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 5_000_000

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_USE_CSV = "Save the sheet as CSV, which may be of any size."


def is_workbook(source: Source) -> bool:
    return source.head(4) in (_ZIP, _OLE)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_size(archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // 1_000_000
        raise Unreadable(f"The workbook unpacks to more than {limit} MB. {_USE_CSV}")
    for member in archive.infolist():
        width = height = 0
        with archive.open(member) as file:  # Reading it also proves the size that it declares.
            while block := file.read(1 << 20):
                if cells := _FILLED_CELL.findall(block):
                    columns, rows = zip(*cells, strict=True)
                    width = max(width, *map(_column_number, set(columns)))
                    height = max(height, *map(int, set(rows)))
        if width * height > MAX_CELLS:
            raise Unreadable(f"A sheet spans more than {MAX_CELLS:,} cells. {_USE_CSV}")


def sheets(source: Source) -> Iterator[CalamineSheet]:
    """The sheet that the operator named, or else each visible one."""
    try:
        if source.head(4) == _ZIP:
            with zipfile.ZipFile(source.path) as archive:
                _check_size(archive)
        with source.open() as file:
            workbook = CalamineWorkbook.from_filelike(file)
        for name in _sheet_names(workbook, source.options.sheet):
            yield workbook.get_sheet_by_name(name)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise Unreadable(f"The file is not a workbook that can be opened: {error}.") from None


def _sheet_names(workbook: CalamineWorkbook, wanted: str | None) -> list[str]:
    if wanted is None:
        return [s.name for s in workbook.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if wanted not in workbook.sheet_names:
        names = ", ".join(workbook.sheet_names)
        raise Unreadable(f"There is no sheet {wanted!r}. The workbook has: {names}.")
    return [wanted]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        # A fourth decimal keeps 1.234 from being taken for a thousand.
        return f"{text}0" if text[-4:-3] == "." else text
    if isinstance(value, datetime):
        return value.isoformat()
    return str(value)


def sheet_rows(source: Source, sheet: CalamineSheet) -> Iterator[list[str]]:
    if sheet.end is None:
        return
    for number, row in enumerate(sheet.iter_rows()):
        source.share_read = number / (sheet.end[0] + 1)
        yield [_as_text(value) for value in row]
