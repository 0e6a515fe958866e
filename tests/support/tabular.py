"""CSV files and workbooks for tests."""

import csv
import shutil
import zipfile

import numpy as np
import openpyxl
from grids import CASES
from numpy.testing import assert_allclose

from edpfast.case.columns import Cost, Gen

HEADER = "name,pmin,pmax,c2,c1,c0"
UNITS = [HEADER.split(","), ["coal", 150, 1600.5, 0.002, 7.2, 510], ["oil", -5, 400, 0, 7.85, 1310]]


def saved(folder, text, name="units.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def book(folder, styles=(), **sheets):
    result = openpyxl.Workbook()
    result.remove(result.active)
    for title, rows in sheets.items():
        sheet = result.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for address, style in styles:
        sheet[address].number_format = style
    result.save(folder / "grid.xlsx")
    return folder / "grid.xlsx"


def rewrite_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = members["xl/worksheets/sheet1.xml"].replace(b"<v />", b"<v/>")
    sheet = sheet.replace(b"<v></v>", b"<v/>").replace(b" />", b"/>")
    members["xl/worksheets/sheet1.xml"] = new(sheet) if old is None else sheet.replace(old, new)
    assert old is None or old in sheet
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def network(folder, **texts):
    for path in (CASES / "clean_tables").iterdir():
        shutil.copyfile(path, folder / path.name)
    for name, text in texts.items():
        saved(folder, text, f"{name}.csv")
    return folder


def network_rows():
    paths = (CASES / "clean_tables").iterdir()
    return {path.stem: list(csv.reader(path.read_text().splitlines())) for path in paths}


def unit_numbers(case):
    return np.column_stack([case.gen[:, [Gen.PMIN, Gen.PMAX]], case.gencost[:, Cost.FIRST :]])


def assert_sample_units(case):
    assert_allclose(unit_numbers(case), [row[1:] for row in UNITS[1:]], rtol=1e-14)
