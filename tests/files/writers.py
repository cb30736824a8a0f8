"""Tables written as other programs write them."""

import csv
import io

import openpyxl
import pandas as pd
import xlwt


def as_text(rows, separator=",", encoding="utf-8", newline="\n", before=""):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline).writerows(rows)
    return io.BytesIO((before + text.getvalue()).encode(encoding))


def as_workbook(kind, merged=(), **sheets):
    output = io.BytesIO()
    if kind == "xlsx":
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([None if cell == "" else cell for cell in row])
        for cells in merged:
            sheet.merge_cells(cells)
        book.save(output)
    elif kind == "xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(number, column, cell)
        book.save(output)
    else:
        with pd.ExcelWriter(output, engine="odf") as book:
            for name, rows in sheets.items():
                pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object).to_excel(
                    book, sheet_name=name, header=False, index=False
                )
    return io.BytesIO(output.getvalue())
