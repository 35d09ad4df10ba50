import pytest

from benchmarks._browser import chromium
from dashpot._report.write import report
from tests.live import projects
from tests.report.browser import CHROMIUM, findings
from tests.report.projects import AWKWARD, EVERY_TYPE, VISCOUS, Page, write_project

pytestmark = [
    pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH"),
    pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning"),
]

LONG_NAME = "RSN1633_MANJIL_ABBAR_WITH_A_VERY_LONG_STATION_NAME_$x^$_"
STUDY = "[study]\nscales = [0.3, 0.6, 1, 2]\ndrift_limits = [0.003, 0.005]\nremove_each = true\n"
CASES = {
    "one storey, every method": {"tables": "[design]\ndrift_limit = 0.002\n", "storeys": 1},
    "nine storeys, every device": {
        "tables": EVERY_TYPE + STUDY,
        "storeys": 9,
        "records": 4,
        "stem": LONG_NAME,
        "name": " ".join(AWKWARD),
        "building": "yield_force = 3000",
    },
    "forty storeys, 44 records": {
        "tables": VISCOUS + '[design]\ndrift_limit = 0.001\nmethod = "none"\n',
        "storeys": 40,
        "records": 44,
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_nothing_overflows_overlaps_is_clipped_or_is_fetched(tmp_path, case):
    out = tmp_path / "r.html"
    report(write_project(tmp_path, **CASES[case]), out, skip=["damping"] * case.startswith("forty"))
    found = findings(out.read_text("utf-8"), tmp_path)
    assert found["faults"] == []
    assert found["labels"] > 200
    assert out.stat().st_size < 2e6


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plane", "3D"])
def test_the_appendix_on_damping_takes_one_page_for_each_direction(tmp_path, kind):
    pytest.importorskip("playwright")
    damper = '[[dampers]]\ntype = "viscous"\nc = 900\nalpha = 0.4\nbrace_stiffness = 5e4\n'
    damper += "storeys = [1]\n" + {"plane": "", "3D": 'at = ["B", "2"]\n'}[kind]
    spectrum = '[spectrum]\ncode = "asce7"\nsds = "0.5 g"\nsd1 = "0.2 g"\n'
    text = {"plane": projects.PLANE, "3D": projects.SPATIAL}[kind] + damper + spectrum
    report(projects.write(tmp_path, text), out := tmp_path / "r.html")
    with chromium() as browser:
        page = browser.new_page()
        page.goto(out.as_uri())
        page.add_style_tag(content="header, section:not([id^=appendix]) { display: none }")
        # Letter is the shorter paper, and A4 the narrower.
        pages = page.pdf(width="210mm", height="11in").count(b"/Type /Page\n")
    assert pages == (1 if kind == "plane" else 2)
    assert Page(out).repeated == []


def test_the_inspection_sees_each_kind_of_fault(tmp_path):
    out = tmp_path / "r.html"
    report(write_project(tmp_path, records=0), out)
    spoilt = (
        '<p style="white-space: nowrap">' + "wide " * 80 + '</p><img src="missing.png">'
        '<svg viewBox="0 0 500 50"><text x="9" y="20">one</text><text x="12" y="22">two</text>'
        '<text x="490" y="20">three</text></svg></main>'
    )
    faults = findings(out.read_text("utf-8").replace("</main>", spoilt), tmp_path)["faults"]
    assert {fault.split()[0] for fault in faults} == {
        "overflow:",
        "overlap:",
        "clipped:",
        "request",
    }
