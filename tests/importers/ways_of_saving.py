"""Rows of cells, saved as people and their tools save them."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile

import openpyxl
import pandas as pd


def text(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return out.getvalue()


def workbook(rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the pilot"])
    sheet = book.create_sheet("results")
    for row in [["Pilot"], [], *rows]:
        sheet.append([int(cell) if cell.isdigit() else cell or None for cell in row])
    book.save(out)
    return out.getvalue()


def zipped(*contents):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"f{number}.csv", content)
    return out.getvalue()


def frame(rows):
    return pd.read_csv(io.StringIO(text(rows)))


WAYS = {
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows, delimiter="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "Windows-1252": lambda rows: text(rows).encode("cp1252"),
    "semicolons": lambda rows: text(rows, delimiter=";"),
    "tabs": lambda rows: text(rows, delimiter="\t"),
    "CRLF": lambda rows: text(rows, lineterminator="\r\n"),
    "CR": lambda rows: text(rows, lineterminator="\r", quoting=csv.QUOTE_ALL),
    "no last line end": lambda rows: text(rows).rstrip("\n"),
    "title": lambda rows: 'Pilot, 12" screens\nTask,Cat or dog?\n\n' + text(rows),
    "sep line": lambda rows: "sep=;\n" + text(rows, delimiter=";"),
    "empty rows": lambda rows: text([*rows[:3], [], ["  "], [""] * len(rows[0]), *rows[3:], [], []]),
    "header case and spaces": lambda rows: text([[f" {name.swapcase()} " for name in rows[0]], *rows[1:]]),
    "stray spaces": lambda rows: text([[f" {cell}\xa0" for cell in row] for row in rows]),
    "space after the comma": lambda rows: text(rows, quoting=csv.QUOTE_ALL, delimiter="|").replace("|", ", "),
    "columns reversed": lambda rows: text([row[::-1] for row in rows]),
    "a separator ends each row": lambda rows: text([rows[0], *([*row, ""] for row in rows[1:])]),
    "two files joined": lambda rows: text(rows[:9]) + "\ufeff" + text([rows[0], *rows[9:]]),
    "totals": lambda rows: text([*rows, ["Total", *["60"] * (len(rows[0]) - 1)]]),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "bzip2": lambda rows: bz2.compress(text(rows).encode()),
    "xz": lambda rows: lzma.compress(text(rows).encode("utf-16"), preset=0),
    "zip": lambda rows: zipped(text(rows)),
    "Parquet": lambda rows: frame(rows).to_parquet(),
    "JSON Lines": lambda rows: frame(rows).to_json(orient="records", lines=True),
    "JSON": lambda rows: frame(rows).to_json(orient="records", indent=2),
    "xlsx": workbook,
}
