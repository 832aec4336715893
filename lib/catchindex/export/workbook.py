"""One workbook of all the tables of a run."""

import io
from datetime import datetime

import numpy as np
import pandas as pd
import xlsxwriter

MAX_ROWS = 1_048_575


def workbook(sheets: dict[str, pd.DataFrame]) -> bytes:
    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(buffer, options) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # The same tables then give the same bytes.
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, table in sheets.items():
            # A table longer than a sheet goes on in further sheets.
            for page, start in enumerate(range(0, max(len(table), 1), MAX_ROWS)):
                sheet = book.add_worksheet(name if not page else f"{name} {page + 1}")
                sheet.write_row(0, 0, table.columns, bold)
                for row, cells in enumerate(table.iloc[start : start + MAX_ROWS].to_numpy(object).tolist(), 1):
                    for column, cell in enumerate(cells):
                        if isinstance(cell, str):
                            sheet.write_string(row, column, cell)
                        elif cell is not None and np.isfinite(cell):
                            sheet.write(row, column, cell)
                sheet.freeze_panes(1, 0)
                sheet.autofit()
    return buffer.getvalue()
