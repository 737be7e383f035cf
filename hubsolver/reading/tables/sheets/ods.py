"""OpenDocument's ods. Calamine tells neither its errors, hidden rows nor merged cells."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from hubsolver.reading.files import File
from hubsolver.reading.tables.sheets.sheet import UNCOMPUTED, Sheet, check_sheet


def _attributes(element: Element) -> dict[str, str]:
    """By their local names. LibreOffice's second `value-type` is the one that tells an error."""
    pairs = sorted(element.items(), key=lambda pair: "calcext" in pair[0])
    return {name.rpartition("}")[2]: value for name, value in pairs}


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


class Ods:
    def __init__(self, file: File) -> None:
        self._file = file
        self.hidden: dict[str, bool] = {}
        styles: dict[str | None, bool] = {}  # Whether each hides its sheet.
        for event, element in self._elements():
            if event == "start" and _name(element) == "table":
                attributes = _attributes(element)
                self.hidden[attributes["name"]] = styles.get(attributes.get("style-name"), False)
            elif event == "end" and _name(element) == "style":
                hides = any(_attributes(part).get("display") == "false" for part in element)
                styles[_attributes(element).get("name")] = hides

    def _elements(self) -> Iterator[tuple[str, Element]]:
        with self._file.archive.open("content.xml") as xml:
            for event, element in iterparse(xml, ("start", "end")):
                yield event, element
                if event == "end" and _name(element) == "table-row":
                    element.clear()

    def sheet(self, name: str, source: str) -> Sheet:
        sheet = Sheet()
        inside = False
        height = 0
        width = 0
        columns = 0
        for event, element in self._elements():
            kind = _name(element)
            if kind == "table":
                inside = event == "start" and _attributes(element)["name"] == name
            if not inside or event != "end" or kind not in ("table-row", "table-column"):
                continue
            attributes = _attributes(element)
            hidden = attributes.get("visibility", "visible") != "visible"
            if kind == "table-column":
                first = columns + 1
                columns = columns + int(attributes.get("number-columns-repeated", 1))
                if hidden:
                    sheet.hidden_columns.append((first, columns))
                continue
            first = height + 1
            height = height + int(attributes.get("number-rows-repeated", 1))
            if hidden:
                sheet.hidden_rows.append((first, height))
            row = _row(element, first, sheet, source)
            if row:  # Empty rows are repeated by the million.
                width = max(width, len(row))
                check_sheet(source, height, width)
                sheet.rows += [[]] * (first - 1 - len(sheet.rows)) + [row] * (height - first + 1)
        return sheet


def _row(element: Element, number: int, sheet: Sheet, source: str) -> list[object]:
    row: list[object] = []
    width = 0
    for cell in element:
        attributes = _attributes(cell)
        first = width + 1
        width = width + int(attributes.get("number-columns-repeated", 1))
        span = int(attributes.get("number-rows-spanned", 1))
        if span > 1:
            sheet.merged.append((number, number + span - 1, first))
        value = _value(cell, attributes)
        if value != "":
            check_sheet(source, number, width)
            row += [""] * (first - 1 - len(row)) + [value] * (width - first + 1)
    return row


def _value(cell: Element, attributes: dict[str, str]) -> object:
    kind = attributes.get("value-type")
    paragraphs = [part for part in cell if _name(part) == "p"]
    if kind in ("float", "currency", "percentage") and "value" in attributes:
        return float(attributes["value"])
    for space in cell.iterfind(".//{*}s"):
        space.text = " "
    text = attributes.get(f"{kind}-value") or "\n".join(
        "".join(part.itertext()) for part in paragraphs
    )
    if kind == "error":
        return text or "#ERROR"
    return (
        UNCOMPUTED
        if "formula" in attributes and not text and not paragraphs and kind != "string"
        else text
    )
