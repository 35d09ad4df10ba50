import hashlib
import re
import warnings
from dataclasses import replace

import matplotlib
import numpy as np
import pytest

import dashpot as dp
from dashpot._base.cautions import Caution, warn
from dashpot._base.words import ranges
from dashpot._report import calculation
from dashpot._report import page as page_module
from dashpot._report.write import report
from tests.live.projects import SPATIAL, write
from tests.report.projects import AWKWARD, EVERY_TYPE, VISCOUS, Page, shaking, write_project

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")

DESIGN = '[design]\ndrift_limit = 0.004\nstatistic = "mean"\nmethod = "fully-stressed"\n'
SPECTRUM = '[spectrum]\ncode = "asce7"\nsds = "2.0 g"\nsd1 = "1.5 g"\n'
STUDY = "[study]\nscales = [0.3, 0.6, 1, 2]\ndrift_limits = [0.005]\nremove_each = true\n"
SLOW = ("damping", "compare")
TWO_AT_ONE_PLACE = "".join(
    f'[[dampers]]\ntype = "viscous"\nat = "1"\nstoreys = [1]\nc = 500\nnew = {new}\n'
    for new in ("false", "true")
)
RATED = DESIGN.replace("fully-stressed", "none") + "rating = { stroke = 1.3 }\n"


@pytest.fixture
def text_of(tmp_path, monkeypatch):
    """A report without its figures, which take most of the time."""
    monkeypatch.setattr(page_module, "_svg", lambda *_: "")

    def written(source, **options):
        report(source, tmp_path / "r.html", **options)
        return Page(tmp_path / "r.html")

    return written


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    few = "".join(
        f"[design.{m}]\nincrements = 6\n" for m in ("sequential", "simplified-sequential")
    )
    path = write_project(folder, SPECTRUM + STUDY + DESIGN + few, records=3)
    # Neither may reach the page.
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        report(path, folder / "r.html")
        assert matplotlib.rcParams["font.size"] == 30
    return dp.load_project(path), Page(folder / "r.html")


def test_the_verdict_and_schedule_come_first_and_every_part_is_there(full):
    _, page = full
    assert page.sections == [
        *("verdict", "schedule", "inputs", "records", "modes", "response", "energy", "damping"),
        *("methods", "study", "appendix-x", "warnings", "files"),
    ]
    assert len(page.figures) == 11
    for words in ("The stated limits are met", "claims no compliance", "leaves out", "Checked"):
        assert words in page.text


def test_the_numbers_are_those_of_the_design_in_the_projects_units(full):
    project, page = full
    design = project.design.run()
    kept = design.sizes > 0
    sizes = page.numbers("Damper schedule", "Size (kN·s/mm)")
    assert sizes == pytest.approx(design.sizes[kept] / 1e6, rel=1e-3)
    damped, bare = (dp.simulate(b, project.records) for b in (design.building, project.building))
    forces = page.numbers("Damper schedule", "Force (kN)")
    assert forces == pytest.approx(damped.peak_force.mean(axis=0) / 1e3, rel=1e-3)
    for heading, response in (("Bare", bare), ("Damped", damped)):
        expected = [
            100 * response.peak_drift_ratio.mean(axis=0).max(),
            response.peak_acceleration.mean(axis=0).max() / 9.80665,
            response.peak_base_shear.mean() / 1e3,
        ]
        assert page.numbers("Largest response", heading) == pytest.approx(expected, rel=5e-3)
    methods = page.table("Methods at equal performance")
    total = methods["Total size (kN·s/mm)"][methods["Method"].index("fully-stressed")]
    assert float(total) == pytest.approx(design.total / 1e6, rel=1e-4)
    assert page.numbers("The frame", "Floor mass (t)") == [500] * 3


def test_one_damping_figure_leads_and_the_methods_follow_in_an_appendix(full):
    _, page = full
    (added,), (method,) = (page.table("The damping to use")[key] for key in ("Added (%)", "Method"))
    assert page.text.index(f"The devices add {added}%") < page.text.index("Damper schedule")
    appendix = page.text.rindex("Appendix: added damping")
    assert page.text.index(f"Trust {method}: the devices add {added}%") > appendix


def test_no_sentence_is_repeated(full, tmp_path, text_of):
    assert full[1].repeated == []
    path = write_project(tmp_path, EVERY_TYPE, storeys=6, building="yield_force = 2500")
    assert text_of(path, skip=SLOW).repeated == []


def test_a_continued_table_tells_two_dampers_at_one_place_apart(tmp_path, text_of):
    spatial = SPATIAL.replace("pairs = true", "")
    path = write(tmp_path, spatial + TWO_AT_ONE_PLACE + RATED)
    page = text_of(path, skip=SLOW)
    assert page.table("per damper (continued)")["Type"] == ["viscous (existing)", "viscous"]


def test_the_damped_modes_agree_with_the_damping_table(tmp_path, text_of):
    page = text_of(write_project(tmp_path, VISCOUS.replace("c = 8", "c = 60\nalpha = 0.4")))
    table = page.table("Added damping")
    added = float(table["Mode 1 (%)"][table["Method"].index("complex-modes")])
    assert page.numbers("Damped modes", "Damping (%)")[0] == pytest.approx(added + 2, abs=0.06)


def test_records_that_fall_short_of_the_target_are_named_in_the_verdict(full):
    project, page = full
    found = re.search(r"fall short\. From (\S+) to (\S+) s, .*? is (\d+)% to (\d+)%", page.text)
    periods = np.linspace(float(found[1]), float(found[2]), 200)
    share = dp.response_spectrum(project.records, periods).psa.mean(0) / project.spectrum.psa(
        periods
    )
    assert [int(found[3]), int(found[4])] == pytest.approx(
        [100 * share.min(), 100 * share.max()], abs=3
    )


def test_every_input_file_is_listed_with_its_hash(full):
    project, page = full
    files = page.table("Input files")
    assert files["File"] == ["project.toml", "r00.txt", "r01.txt", "r02.txt"]
    assert files["SHA-256"] == [hashlib.sha256(p.read_bytes()).hexdigest() for p in project.inputs]
    assert f"Dashpot {dp.__version__}" in page.text
    assert str(project.path.parent) not in page.source


def test_the_page_refers_only_to_itself_and_no_id_repeats(full):
    _, page = full
    ids = [attributes["id"] for _, attributes in page.tags if "id" in attributes]
    assert len(ids) == len(set(ids))
    targets = re.findall(r'(?:href="|src="|url\()([^")]*)', page.source)
    assert len(targets) > 100
    assert {target.removeprefix("#") for target in targets} <= set(ids)
    assert [tag for tag, _ in page.tags if tag in ("style", "script")] == ["style"]
    assert "font-size: 30" not in page.source


def test_a_failing_check_says_so_and_warns(tmp_path, text_of):
    path = write_project(tmp_path, VISCOUS + '[design]\ndrift_limit = 0.001\nmethod = "none"\n')
    with pytest.warns(dp.DashpotWarning, match="The limits are not met"):
        page = text_of(path, skip="damping")
    assert "The stated limits are NOT met" in page.text
    assert "only checked, so there are no designs to compare" in page.text
    assert "is left to dashpot damping" in page.text


def test_parts_that_are_left_out_are_listed_below_the_verdict(tmp_path, text_of):
    page = text_of(write_project(tmp_path, VISCOUS + STUDY), skip=["damping", "study"])
    assert not {"damping", "study"} & set(page.sections)
    listed = page.text.partition("Not in this report")[2].partition("1 Damper schedule")[0]
    assert re.search("Added damping.* dashpot damping.*Study of.* dashpot study", listed)
    assert "Not in this report" not in text_of(write_project(tmp_path)).text


def test_an_unreachable_limit_gives_the_closest_design(tmp_path, text_of):
    path = write_project(tmp_path, "[design]\ndrift_limit = 0.001\nstoreys = [1]\n", records=1)
    with pytest.warns(dp.DashpotWarning, match="The obstacle is"):
        page = text_of(path, skip="damping")
    assert "No design was found that meets the limits" in page.text
    assert "limits are met" not in page.text
    assert "those of the closest design, which adds 1 viscous damper in storey 1" in page.text
    assert page.table("Damper schedule")["Storey"] == ["1"]
    assert max(page.numbers("Storeys against", "Drift after (%)")) > 0.1


def test_a_building_that_passes_gets_no_dampers(tmp_path, text_of):
    page = text_of(write_project(tmp_path, "[design]\ndrift_limit = 0.05\n"))
    assert "The building needs no added dampers." in page.text
    assert "damping" not in page.sections


@pytest.mark.parametrize(("tables", "records"), [("", 0), (VISCOUS, 0), ("", 1)])
def test_without_limits_nothing_is_claimed(tmp_path, tables, records):
    report(write_project(tmp_path, tables, records=records), tmp_path / "r.html", skip=SLOW)
    page = Page(tmp_path / "r.html")
    assert "No limits were checked" in page.text
    assert ("response" in page.sections) == bool(records)
    assert ("Properties of the viscous" in page.text) == bool(tables)
    assert "methods" not in page.sections


def test_every_device_type_shows_its_properties(tmp_path, text_of):
    path = write_project(tmp_path, EVERY_TYPE, storeys=6, building="yield_force = 2500")
    page = text_of(path, skip=SLOW)
    assert page.table("of the viscous")["Coefficient c"] == [
        "100.0 kN·(s/mm)0.3",
        "100.0 kN·(s/mm)0.5",
    ]
    assert page.numbers("of the viscous", "Motion factor") == [0.5, 0.5]
    assert page.table("of the oil")["Brace stiffness (kN/mm)"] == ["rigid"]
    assert page.table("of the oil")["Anchor"] == ["ground"]
    assert page.numbers("of the friction", "Slip force (kN)") == [300]
    assert page.numbers("of the yielding", "Stiffness (kN/mm)") == [200]
    assert page.numbers("of the viscoelastic", "Coefficient c (kN·s/mm)") == [5]
    assert page.numbers("of the tuned-mass", "Mass (t)") == [60]
    assert page.numbers("of the active", "Weight") == [1e-6]
    assert len(page.table("Damper schedule")["Type"]) == 8
    assert "The frame yields in storey" in page.text


def test_property_bounds_govern_the_main_figures(tmp_path, text_of):
    path = write_project(
        tmp_path, VISCOUS + DESIGN.replace("0.004", "0.002") + "property_bounds = [0.6, 1.2]\n"
    )
    page = text_of(path, skip=SLOW)
    assert page.numbers("at the worse property bound", "Damped")[0] == pytest.approx(0.2, rel=5e-3)
    assert max(page.numbers("Peaks by storey, at nominal", "Drift ratio, mean (%)")) < 0.19
    assert page.numbers("of the existing viscous", "Coefficient c (kN·s/mm)") == [8] * 3


@pytest.mark.parametrize("loaded", [False, True])
def test_warnings_of_reading_are_in_the_page_whatever_the_filters(tmp_path, text_of, loaded):
    path = write_project(tmp_path, "scale = 40\n", records=1)
    with warnings.catch_warnings(action="ignore"):
        page = text_of(dp.load_project(path) if loaded else path)
    listed = page.table("Every warning")
    assert listed["Part"] == ["Input"]
    assert "over 5 g" in listed["Warning"][0]


def test_a_project_that_no_longer_matches_its_file_is_flagged(tmp_path, text_of):
    project = dp.load_project(write_project(tmp_path, records=1))
    assert "There were no warnings." in text_of(project).text
    changed = replace(project, records=(project.records[0].scaled(2),))
    with pytest.warns(dp.DashpotWarning, match="differs from its files"):
        assert "hashes do not identify" in text_of(changed).text


def test_a_project_keeps_its_warnings_when_its_file_changes(tmp_path, text_of):
    project = dp.load_project(write_project(tmp_path, "scale = 40\n", records=1))
    project.path.write_text("")
    strong, changed = text_of(project).table("Every warning")["Warning"]
    assert "over 5 g" in strong
    assert str(tmp_path) not in strong
    assert "differs from its files" in changed


def test_a_part_that_fails_is_reported_and_the_rest_stands(tmp_path, text_of, monkeypatch):
    def fail(*_, **__):
        raise dp.ConvergenceError("It did not settle.")

    monkeypatch.setattr(calculation.damping, "compare", fail)
    page = text_of(write_project(tmp_path, VISCOUS))
    assert page.table("Every warning")["Warning"] == [
        "Added damping could not be computed. It did not settle."
    ]
    assert "could not be computed: see the warnings." in page.text


def test_of_the_damping_cautions_only_those_of_other_methods_are_left_out(
    tmp_path, text_of, monkeypatch
):
    compare, results = dp.damping.compare, []

    def with_a_retry(*arguments, **options):
        warn(Caution("step-retried", "A record was run at a shorter step."))
        results.append(compare(*arguments, **options))
        return results[0]

    monkeypatch.setattr(calculation.damping, "compare", with_a_retry)
    listed = text_of(write_project(tmp_path, VISCOUS)).table("Every warning")["Warning"]
    others = results[0].other_warnings
    assert others
    assert listed == [
        "A record was run at a shorter step.",
        *(caution for caution in results[0].warnings if caution not in others),
    ]


def test_a_design_made_in_python_keeps_its_names_as_text(tmp_path):
    building = dp.Building(stiffness_matrix=[[4e8, -1.5e8], [-1.5e8, 1.2e8]], mass=3e5, height=3.5)
    records = [replace(shaking(n, name), artificial=n == 0) for n, name in enumerate(AWKWARD)]
    products = [dp.design.Product(2e7, 10, name=AWKWARD[0])]
    problem = dp.design.Problem(building, records, 0.002, catalogue=products, step=0.01)
    report(dp.design.optimal(problem), tmp_path / "r.html", skip="damping")
    page = Page(tmp_path / "r.html")
    names = [f"{AWKWARD[0]} (artificial)", *(name.replace("\n", " ") for name in AWKWARD[1:])]
    assert page.table("The records")["Record"] == names
    assert set(names[:-1]) <= {label for figure in page.figures for label in figure}
    assert set(page.table("Damper schedule")["Product"]) == {AWKWARD[0]}
    assert "script" not in {tag for tag, _ in page.tags}
    assert page.numbers("stiffness matrix", "2 (N/m)") == [-1.5e8, 1.2e8]
    for words in ("Some of the records are artificial", "fixed step of 0.01 s", "made in Python"):
        assert words in page.text


def test_the_projects_name_is_text_in_the_title_and_the_footer(tmp_path, text_of):
    name = " ".join(AWKWARD)
    page = text_of(write_project(tmp_path, name=name + "\u202e\x00", records=0))
    assert name.replace("\n", " ") in page.text
    assert not {"\u202e", "\x00"} & set(page.source)
    assert [tag for tag, _ in page.tags if tag in ("style", "script")] == ["style"]
    footer = re.search(r'@bottom-left \{ content: "(.*)"; \}', page.source)[1]
    assert re.fullmatch(r"[\w\\]+", footer)
    assert re.sub(r"\\(\w{6})", lambda code: chr(int(code[1], 16)), footer)[:50] == name[:50]


def test_bad_arguments_are_refused_before_any_work(tmp_path):
    path, out = write_project(tmp_path), tmp_path / "r.html"
    for arguments, options, message in (
        ((path, tmp_path / "r.pdf"), {}, "print the page"),
        ((path, out), {"skip": ["modes"]}, "skip"),
        ((path, out), {"study": tmp_path}, r"\[study\] table"),
        ((dp.load_project(path).building, out), {}, "design.check"),
    ):
        with pytest.raises(dp.InputError, match=message):
            report(*arguments, **options)
    assert not out.exists()


def test_storeys_are_listed_as_ranges():
    assert ranges([7, 1, 2, 3, 5, 8]) == "1 to 3, 5, 7, 8"
