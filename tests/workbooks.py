"""Writing small workbooks."""

import openpyxl


def workbook(path, **sheets):
    """One with a sheet of notes, and then these sheets of rows."""
    book = openpyxl.Workbook()
    book.active.append(["Notes about this workbook"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path
