"""Small files for the readers."""

import io

import openpyxl

from bkbtorch._tables.candidates import read_candidates


def workbook(sheets, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    edit(book)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def reader(folder):
    def read(content, target="yield", **options):
        path = folder / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_candidates(path, target, options)

    return read


def kinds(found):
    return {field.name: field.kind for field in found.schema.fields}
