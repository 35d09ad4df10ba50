"""Workbooks of one three-storey frame, for the tests to read."""

import xlsxwriter

MASS, STIFFNESS, HEIGHT = [520e3, 500e3, 410e3], [620e6, 540e6, 380e6], [4.2, 3.6, 3.3]


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def etabs_sheets():
    names = ["Roof", "Story2", "Story1"]
    return {
        "Program Control": [["TABLE:  Program Control"], ["ProgramName"], [], ["ETABS"]],
        "Mass Summary by Story": [
            ["TABLE:  Mass Summary by Story"],
            ["Story", "UX", "UY", "UZ"],
            ["", "kg", "kg", "kg"],
            *[[n, m, 1.1 * m, 0] for n, m in zip(names, MASS[::-1], strict=True)],
            ["Base", 21000, 21000, 0],
        ],
        "Story Definitions": [
            ["TABLE:  Story Definitions"],
            ["Tower", "Name", "Height", "Master Story", "Similar To", "Splice Height", "Color"],
            ["", "", "mm", "", "", "mm", ""],
            *[["T1", n, 1e3 * h, "No", "None"] for n, h in zip(names, HEIGHT[::-1], strict=True)],
        ],
        "Story Stiffness": [
            ["TABLE:  Story Stiffness"],
            [
                *("Story", "Output Case", "Case Type", "Step Type", "Step Number"),
                *("Shear X", "Drift X", "Stiff X", "Shear Y", "Drift Y", "Stiff Y"),
            ],
            ["", "", "", "", "", "kN", "mm", "kN/m", "kN", "mm", "kN/m"],
            *[
                [n, case, "LinStatic", "", "", 900 * x, 2, k / 1e3 * x, 900 * y, 1, k / 500 * y]
                for case, x, y in (("EQX", 1, 0), ("EQY", 0, 1), ("Wind", 0.9, 0.1))
                for n, k in zip(names, STIFFNESS[::-1], strict=True)
            ],
        ],
    }
