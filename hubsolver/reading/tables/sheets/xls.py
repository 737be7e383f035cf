"""Excel's older xls, by xlrd, which tells errors and hidden rows where Calamine does not."""

import io
from typing import Any

import xlrd

from hubsolver.reading.files import File
from hubsolver.reading.tables.sheets.sheet import Sheet


class Xls:
    def __init__(self, file: File) -> None:
        options = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
        self._book = xlrd.open_workbook(file_contents=file.content, **options)
        self.hidden = {sheet.name: bool(sheet.visibility) for sheet in self._book.sheets()}

    def sheet(self, name: str, source: str) -> Sheet:
        sheet = self._book.sheet_by_name(name)
        return Sheet(
            rows=[[self._value(cell) for cell in row] for row in sheet.get_rows()],
            hidden_rows=[(i + 1, i + 1) for i, row in sheet.rowinfo_map.items() if row.hidden],
            hidden_columns=[
                (i + 1, i + 1) for i, column in sheet.colinfo_map.items() if column.hidden
            ],
            merged=[(top + 1, bottom, left + 1) for top, bottom, left, _ in sheet.merged_cells],
        )

    def _value(self, cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, self._book.datemode)).removesuffix(
                " 00:00:00"
            )
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
