import csv
import json
import math
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import dashpot as dp
from tests.validation.buildings_3d import pair, setback
from tests.validation.peer import shaking

DAMPERS = """
[[dampers]]
type = "viscous"
storeys = [1, 2]
c = [25, 0]
alpha = 0.35
brace_stiffness = 90
angle = 30
count = 2
[[dampers]]
type = "oil"
storeys = [2]
c = 2
relief_force = 100
post_relief_ratio = 0.05
brace_stiffness = 80
[[dampers]]
type = "friction"
storeys = [3]
slip_force = 40
[[dampers]]
type = "yielding"
storeys = [3]
yield_force = 30
stiffness = 20
hardening = 0.02
magnification = 2
[[dampers]]
type = "tuned-mass"
storeys = [3]
mass = 4
period = 0.5
damping_ratio = 0.1
[[dampers]]
type = "active"
storeys = [3]
weight = 1e-5
"""
DESIGN = '[design]\ndrift_limit = "0.4%"\nstatistic = "mean"\nmethod = "uniform"\n'


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def rows(sheet):
    """The filled cells of each row by heading, as far as the notes."""
    headings, *body = sheet
    end = next((n for n, row in enumerate(body) if set(row) == {""}), len(body))
    return [{k: v for k, v in zip(headings, row, strict=True) if v != ""} for row in body[:end]]


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, quoting=csv.QUOTE_NONNUMERIC))


@pytest.fixture
def book(tmp_path):
    def export(source, **options):
        dp.export(source, tmp_path / "out.xlsx", **options)
        return sheets(tmp_path / "out.xlsx")

    return export


def test_results_are_numbers_in_the_projects_units(project, book):
    loaded = project(DAMPERS)
    found, response = book(loaded), dp.simulate(loaded.building, loaded.records)
    assert next(iter(found)) == "Damper schedule"
    schedule = rows(found["Damper schedule"])
    assert [(row["Size"], row.get("Size unit")) for row in schedule] == [
        *((25, "kN·(s/mm)^0.35"), (2, "kN·s/mm"), (40, "kN"), (30, "kN"), (4, "t"), (1e-5, None))
    ]
    sized = [0, 2, 3, 4, 5, 6]
    assert [row["Force (kN)"] for row in schedule] == pytest.approx(
        response.peak_force.max(axis=0)[sized] / 1e3
    )
    storeys = rows(found["Storeys by record"])
    assert [(row["Record"], row["Storey"]) for row in storeys][2:4] == [
        *(("quake1.txt", 3), ("quake2.txt", 1))
    ]
    assert [row["Drift (mm)"] for row in storeys] == pytest.approx(
        1e3 * response.peak_drift.ravel()
    )
    assert [row["Acceleration (g)"] for row in storeys] == pytest.approx(
        response.peak_acceleration.ravel() / 9.80665
    )
    assert [row["Stroke (mm)"] for row in rows(found["Devices by record"])] == pytest.approx(
        1e3 * response.peak_stroke.ravel()
    )


def test_each_device_has_the_properties_of_its_link_type(project, book):
    viscous, oil, friction, yielding, tuned, active = rows(book(project(DAMPERS))["Links"])
    assert viscous == {
        **{"Link": "D1", "Storey": 1, "Device": "viscous", "Joins floor to": "ground", "Count": 2},
        **{"Factor": pytest.approx(math.sqrt(3) / 2), "Link type": "Damper - Exponential"},
        **{"Stiffness (kN/mm)": 90, "Damping (kN·(s/mm)^0.35)": 25, "Damping exponent": 0.35},
    }
    bilinear = "Initial damping (kN·s/mm)", "Yielded damping (kN·s/mm)", "Linear force limit (kN)"
    assert [oil[key] for key in ("Link type", *bilinear)] == ["Damper - Bilinear", 2, 0.1, 100]
    wen = "Link type", "Yield strength (kN)", "Post-yield stiffness ratio"
    assert [yielding[key] for key in wen] == ["Plastic (Wen)", 30, 0.02]
    assert [friction[key] for key in wen] == ["Plastic (Wen)", 40, 0]
    assert friction["Stiffness (kN/mm)"] > 100 * 30
    assert "rigid brace" in friction["Note"]
    assert tuned["Added mass (t)"] == 4
    assert tuned["Effective stiffness (kN/mm)"] == pytest.approx(4e3 * (4 * math.pi) ** 2 / 1e6)
    assert "Link type" not in active
    assert "No link" in active["Note"]


def device_of(link):
    """A row of links in SI, read back as a device."""
    place = {"storeys": int(link["Storey"]), "count": int(link["Count"])}
    place["magnification"] = link.get("Factor", 1)
    stiffness = link.get("Stiffness (N/m)")
    if link["Link type"] == "Damper - Exponential":
        return dp.Viscous(link["Damping"], link["Damping exponent"], stiffness, **place)
    if link["Link type"] == "Damper - Bilinear":
        c = link["Initial damping (N·s/m)"]
        ratio = link["Yielded damping (N·s/m)"] / c
        return dp.Oil(c, link["Linear force limit (N)"], ratio, stiffness, **place)
    if link["Link type"] == "Plastic (Wen)":
        ratio = link["Post-yield stiffness ratio"]
        return dp.Yielding(link["Yield strength (N)"], stiffness, ratio, **place)
    c = link["Effective damping (N·s/m)"] or 1e-9
    return dp.Viscoelastic(c, link["Effective stiffness (N/m)"], **place)


@pytest.mark.parametrize("sheet", ["Links", "Horizontal links"])
def test_a_model_rebuilt_from_the_links_has_the_same_drifts(book, sheet):
    frame, record = dp.Building([9e4, 8e4, 6e4], 4e7, 3.2), shaking(duration=3)
    building = frame.with_dampers(
        dp.Viscous(5e4, 0.35, 5e7, storeys=1, angle=40, count=2),
        dp.Viscous(1e5, storeys=2, magnification=1.5),
        dp.Oil(5e5, 3e4, 0.1, 4e7, storeys=2, angle=30, count=3),
        dp.Friction(3e4, 3e7, storeys=3, angle=45),
        dp.Yielding(2e4, 1e7, 0.05, storeys=1, magnification=2, count=2),
        dp.Viscoelastic(3e5, 8e6, 1e7, storeys=3, angle=35, count=2),
        dp.Viscoelastic(1e5, 2e6, storeys=2, angle=50),
    )
    links = rows(book(building, records=record)[sheet])
    assert [link["Link"] for link in links][-3:] == ["D6a", "D6b", "D7"]
    rebuilt = frame.with_dampers(*map(device_of, links))
    drifts = [dp.simulate(model, record, step=0.001).peak_drift for model in (rebuilt, building)]
    np.testing.assert_allclose(*drifts, rtol=3e-4)


def test_a_project_with_limits_is_designed_first(project, book):
    loaded = project(DESIGN)
    found, design = book(loaded), loaded.design.run()
    assert design.total > 0
    sizes = pytest.approx(design.sizes / 1e6)
    assert [row["Size (kN·s/mm)"] for row in rows(found["Damper schedule"])] == sizes
    assert [row["Damping (kN·s/mm)"] for row in rows(found["Links"])] == sizes
    worst = max(row["Drift ratio, mean (%)"] for row in rows(found["Peaks by storey"]))
    assert worst == pytest.approx(0.4, rel=0.005)


def test_the_schedule_and_the_supplier_get_the_least_brace(project, book):
    found, row = book(project(DESIGN)), project(DESIGN).design.run().schedule[0]
    for sheet in ("Damper schedule", "Dampers to be bought"):
        column = found[sheet][0].index("Least brace stiffness (kN/mm)")
        assert found[sheet][1][column] >= 0.999999 * row.least_brace_stiffness / 1e6 > 0
    column = found["Damper schedule"][0].index("Horizontal force (kN)")
    assert found["Damper schedule"][1][column] == pytest.approx(row.force / 1e3)


def test_unmet_limits_are_said_in_a_warning_and_in_the_file(project, book):
    with pytest.warns(dp.DashpotWarning, match="limits are not met"):
        found = book(project(DESIGN.replace("uniform", "none")))
    assert "limits are not met" in rows(found["About"])[-1]["Value"]


def test_a_bare_building_has_results_but_no_schedule(project, book):
    assert next(iter(book(project()))) == "Peaks by record"


def test_artificial_records_are_labelled(book):
    building = dp.Building(1e5, 2e7, 4, dampers=[dp.Viscous(1e5)])
    found = book(building, records=replace(shaking(duration=1), artificial=True))
    assert rows(found["Records"])[0]["Artificial"] == "yes"
    assert "Artificial records: 1 of 1" in found["Damper schedule"][-1][0]


def test_csv_holds_the_same_as_the_workbook(project, book, tmp_path):
    loaded = project(DAMPERS)
    dp.export(loaded, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    tables = [[]]
    for line in csv_rows(tmp_path / "out.csv"):
        tables[-1].append(line) if line else tables.append([])
    for (name, sheet), (title, *lines) in zip(book(loaded).items(), tables[:-1], strict=True):
        assert title[0].startswith(name)
        assert rows([line for line in lines if len(line) > 1]) == rows(sheet)


def test_names_stay_text(project, odd_name, book, tmp_path):
    loaded = project(name=json.dumps(odd_name))
    loaded = replace(loaded, records=(replace(loaded.records[0], name=odd_name),))
    found = book(loaded)
    assert rows(found["About"])[0]["Value"] == odd_name
    assert rows(found["Records"])[0]["Record"] == odd_name
    with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    dp.export(loaded, tmp_path / "out.csv")
    expected = f"'{odd_name}" if odd_name.startswith("=") else odd_name
    assert ["Project", expected] in csv_rows(tmp_path / "out.csv")


@pytest.mark.parametrize("name", ["+1", "-1", "@SUM(A1)", " =1", "\t=1", "＝1+1"])
def test_csv_disarms_every_start_of_a_formula(name, tmp_path):
    record = replace(shaking(duration=1), name=name)
    dp.export(dp.Building(1e5, 2e7, 4), tmp_path / "out.csv", records=record)
    assert csv_rows(tmp_path / "out.csv")[2][0] == f"'{name}"


@pytest.mark.parametrize("ending", ["csv", "xlsx", "py"])
def test_a_file_name_that_is_not_unicode_can_be_written(ending, tmp_path):
    record = replace(shaking(duration=1), name="caf\udce9.txt")
    path = tmp_path / f"out.{ending}"
    dp.export(dp.Building(1e5, 2e7, 4), path, records=record)
    text = str(sheets(path)) if ending == "xlsx" else path.read_text("utf-8")
    assert "udce9.txt" in text


def test_a_3d_building_has_lines_angles_and_sides(book):
    building, options = (
        setback(dp.Viscous(1e6, at=["B", "skew"], storeys=2)),
        {"eccentricity": 0.05},
    )
    found = book(building, records=pair(), **options)
    response = dp.simulate(building, pair(), **options)
    places = [(row["Line"], row["Storey"], row["Angle from x (°)"]) for row in rows(found["Links"])]
    assert places == [("B", 2, 90), ("skew", 2, 35)]
    forces = [row["Force (N)"] for row in rows(found["Damper schedule"])]
    assert forces == pytest.approx(response.envelope("force"))
    wanted = {"Angle (°)": 90, "Masses moved": "to -x", "Line": "B", "Storey": 2}
    (row,) = (row for row in rows(found["Lines by record"]) if wanted.items() <= row.items())
    at = response.conditions.index((90, "-x")), 0, response.locations("drift").index((2, "B", ""))
    assert row["Drift (m)"] == pytest.approx(response.peaks("drift")[at])
    assert [row["Angle (°)"] for row in rows(found["Storeys by record"])] == [0] * 3 + [90] * 3
    assert len(rows(found["Records"])) == 1


def test_a_collapse_is_named_in_every_table_of_peaks(book):
    frame = dp.Building(1e5, 2e6, 3, dp.Rayleigh(0.02), yield_force=4e4, p_delta=True)
    with pytest.warns(dp.DashpotWarning, match="collapses"):
        found = book(
            frame.with_dampers(dp.Viscous(1e3)), records=[shaking(pga=0.3), shaking(pga=15)]
        )
    stands, falls = (row["Drift (m)"] for row in rows(found["Storeys by record"]))
    assert (stands > 0, falls) == (True, "collapse")
    assert rows(found["Devices by record"])[1]["Force (N)"] == "collapse"
    assert rows(found["Damper schedule"])[0]["Force (N)"] == "collapse"
    assert rows(found["Dampers to be bought"])[0]["Rated force (N)"] == "collapse"
    assert math.isfinite(rows(found["Links"])[0]["Stiffness (N/m)"])
    assert any(
        str(line[0]).startswith("Caution: The frame collapses") for line in found["Damper schedule"]
    )


def test_the_supplier_gets_rated_values_and_the_verdict_is_the_projects(project, book):
    loaded = project(DESIGN + "rating = { stroke = 1.5 }\n")
    with pytest.warns(dp.DashpotWarning, match="mean"):
        found, assessment = book(loaded), loaded.assess()
    (only,) = rows(found["Dampers to be bought"])
    longest = max(row.stroke for row in assessment.design.schedule)
    assert (only["Count"], only["Rated stroke (mm)"]) == (3, pytest.approx(1.5e3 * longest))
    about, verdict = rows(found["About"]), assessment.verdict
    assert about[2] == {"Item": "Verdict", "Value": f"{verdict.headline}. {verdict.text}"}
    assert tuple(row["Value"] for row in about if row["Item"] == "Caution") == verdict.cautions
