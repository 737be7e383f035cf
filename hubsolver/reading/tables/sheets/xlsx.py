"""Excel's xlsx. Calamine gives the values, and a pass over the XML what it leaves out."""

import io
from functools import cache, cached_property
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineWorkbook

from hubsolver.reading.files import File
from hubsolver.reading.tables.sheets.sheet import UNCOMPUTED, Sheet, check_sheet

_TRUE = ("1", "true")


class Xlsx:
    def __init__(self, file: File) -> None:
        self._file = file
        self._members: dict[str, str] = {}
        self.hidden: dict[str, bool] = {}
        links = ElementTree.fromstring(file.archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        book = ElementTree.fromstring(file.archive.read("xl/workbook.xml"))
        for sheet in book.iterfind(".//{*}sheet"):
            name = sheet.attrib["name"]
            target = targets[{key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]]
            self._members[name] = target[1:] if target.startswith("/") else f"xl/{target}"
            self.hidden[name] = sheet.get("state", "visible") != "visible"

    def sheet(self, name: str, source: str) -> Sheet:
        scan = _Scan(source)
        parser = expat.ParserCreate()
        parser.StartElementHandler = scan.start
        parser.EndElementHandler = scan.end
        parser.CharacterDataHandler = scan.text
        with self._file.archive.open(self._members[name]) as xml:
            parser.ParseFile(xml)
        scan.sheet.rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return scan.sheet

    @cached_property
    def _book(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(self._file.content))


@cache
def _column(letters: str) -> int:
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters.upper())))


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column(letters)


class _Scan:
    """Follows a sheet's XML. A row or cell without a reference comes after the one before."""

    def __init__(self, source: str) -> None:
        self.sheet = Sheet()
        self._source = source
        self._row = self._column = self._height = self._width = 0
        self._kind = ""
        self._formula = False
        self._in_value = False
        self._value: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            reference = attributes.get("r")
            self._row, self._column = (
                _place(reference) if reference else (self._row, self._column + 1)
            )
            self._kind = attributes.get("t", "")
            self._formula = False
            self._value = None
        elif tag in ("v", "is"):
            self._in_value = True
            self._value = ""
        elif tag == "f":
            self._formula = True
        elif tag == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._column = 0
            if attributes.get("hidden") in _TRUE:
                self.sheet.hidden_rows.append((self._row, self._row))
        elif tag == "col" and attributes.get("hidden") in _TRUE:
            self.sheet.hidden_columns.append((int(attributes["min"]), int(attributes["max"])))
        elif tag == "mergeCell":
            (first, column), *_, (last, _) = map(_place, (attributes["ref"].split(":") * 2)[:2])
            self.sheet.merged.append((first, last, column))

    def text(self, text: str) -> None:
        if self._in_value:
            self._value = (self._value or "") + text.strip()

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "is"):
            self._in_value = False
        elif tag == "c" and (self._formula or self._value is not None or self._kind == "e"):
            if self._row > self._height or self._column > self._width:
                self._height = max(self._height, self._row)
                self._width = max(self._width, self._column)
                check_sheet(self._source, self._height, self._width)
            empty_text = self._value == "" and self._kind in ("str", "inlineStr")  # A result too.
            if self._kind == "e":
                self.sheet.marks[self._row, self._column] = self._value or "#ERROR"
            elif self._formula and not self._value and not empty_text:
                self.sheet.marks[self._row, self._column] = UNCOMPUTED
