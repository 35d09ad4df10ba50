"""The user's model with dampers in it, and that model imported again."""

import re
import shlex
import shutil
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dashpot as dp
from dashpot._csi.export import with_links
from dashpot._csi.model import DamperLink
from tests.cli.conftest import dashpot  # noqa: F401
from tests.csi.samples import FRAME, OFFICE, changed, read
from tests.validation.peer import require_opensees

pytestmark = pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")

# Two storeys of 60 t and 15 kN/mm.
FRAME_PERIODS = [0.6430, 0.2456]
RECORDS = """
[spectrum]
code = "asce7"
sds = "1.0 g"
sd1 = "0.6 g"
tl = 8

[[records]]
artificial = 1
duration = 8
seed = 1
"""


def check_copy(path, links):
    """Add the links, and check that they are read again and that nothing else has changed."""
    model = read(path)
    before, after = path.read_bytes(), with_links(model, links)
    lines = iter(after.splitlines(keepends=True))
    assert all(line in lines for line in before.splitlines(keepends=True))
    assert (after.count(b"\r\n") == after.count(b"\n")) == (b"\r\n" in before)
    (copy := path.with_stem("damped")).write_bytes(after)
    again = read(copy)
    added = [link for link in again.dampers if link not in model.dampers]
    assert [replace(link, name="") for link in added] == links
    assert len({link.name for link in again.dampers}) == len(model.dampers) + len(links)
    assert replace(again, file=path, dampers=model.dampers) == model
    return copy


@settings(max_examples=10)
@given(
    name=st.text('ab é"=$%\\', min_size=1, max_size=8).map("L{}".format),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    is_version_9=st.booleans(),
)
def test_only_links_are_added_to_an_etabs_model(
    tmp_path_factory, name, encoding, line_end, is_version_9
):
    old = ['MASSOPTIONS SOURCE "LOADS"'] if is_version_9 else []
    swap = {'"Level 2"': '"' + name.replace('"', '""') + '"'}
    path = changed(OFFICE, tmp_path_factory.mktemp("copy"), *old, swap=swap)
    path.write_bytes(path.read_text("utf-8").replace("\n", line_end).encode(encoding))
    floor = list(read(path).storeys)[1]
    links = [
        DamperLink("", ("1 at Base", f"2 at {floor}"), 312.5, 0.35, 2e5),
        DamperLink("", (f"1 at {floor}", "2 at Level 3"), 312.5, 0.35, 2e5),
    ]
    copy = check_copy(path, links)
    assert (b'TYPE "DAMPER"' in copy.read_bytes()) == is_version_9
    check_copy(copy.rename(path), [replace(links[0], c=1.25e-7)])


@pytest.mark.parametrize(
    ("name", "joints"),
    [
        ("four-storeys-decks.$et", ("1 at Base", "2 at Story1")),
        ("plane-four.e2k", None),
        ("damper.s2k", ("1", "4")),
        ("seven-storeys.s2k", ("1", "5")),
    ],
)
def test_so_it_is_in_real_models(shared, tmp_path, name, joints):
    (path := tmp_path / name).write_bytes((shared / "etabs" / "models" / name).read_bytes())
    joints = joints or read(path).members[0].joints
    check_copy(path, [DamperLink("", joints, 1234.5, 0.5, 7e6)])


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    require_opensees()
    folder = tmp_path_factory.mktemp("frame")
    dp.import_model(shutil.copy(FRAME, folder), periods=FRAME_PERIODS)
    return folder


@pytest.fixture
def project(imported, tmp_path):
    def with_text(text):
        shutil.copytree(imported, tmp_path, dirs_exist_ok=True)
        with (tmp_path / "frame.toml").open("a", encoding="utf-8") as file:
            file.write(text)
        return dp.load_project(tmp_path / "frame.toml")

    return with_text


def test_a_link_has_all_the_dampers_of_its_place_in_the_units_of_the_file(project, tmp_path):
    dampers = project(
        '[[dampers]]\ntype = "viscous"\nstoreys = [1]\ncount = 2\nalpha = 0.5\n'
        'c = "1000 kN*(s/m)^0.5"\nbrace_stiffness = "50000 kN/m"\nmagnification = 4'
    )
    with pytest.warns(dp.DashpotWarning, match="Each link stands for all"):
        dp.export(dampers, tmp_path / "damped.s2k")
    (link,) = read(tmp_path / "damped.s2k").dampers
    assert link.joints == ("1", "top 4")
    assert (link.c, link.stiffness) == pytest.approx((2 * 8 * 1000 / 1000**0.5, 2 * 16 * 50))


@pytest.mark.parametrize(
    ("damper", "out", "message"),
    [
        ('type = "friction"\nslip_force = 50', "a.s2k", "storey 1 .* has a friction damper"),
        ('type = "viscous"\nc = 0', "a.s2k", "no dampers to add"),
        ('type = "viscous"\nc = 1', "a.e2k", "not imported from ETABS"),
        ('type = "viscous"\nc = 1', "frame.s2k", "one of the input files"),
    ],
)
def test_what_cannot_be_written_is_refused(project, tmp_path, damper, out, message):
    with pytest.raises(dp.InputError, match=message):
        dp.export(project(f"[[dampers]]\n{damper}"), tmp_path / out)
    assert not list(tmp_path.glob("a.*"))
    assert (tmp_path / "frame.s2k").read_bytes() == FRAME.read_bytes()


@pytest.mark.slow
def test_the_export_imported_again_has_the_same_dampers_and_drifts(project, tmp_path):
    rigid = '[[dampers]]\ntype = "viscous"\nstoreys = [1]\nc = 9\nalpha = 0.35\ncount = 2\n'
    braced = '[[dampers]]\ntype = "viscous"\nstoreys = [2]\nc = 0.4\nbrace_stiffness = 20\n'
    first = project(RECORDS + rigid + braced)
    dp.export(first, tmp_path / "damped.s2k")
    dp.import_model(tmp_path / "damped.s2k", periods=FRAME_PERIODS)
    text = (path := tmp_path / "damped.toml").read_text("utf-8") + RECORDS
    path.write_text(text, "utf-8")
    second = dp.load_project(path)

    def laws(project):
        return [x for d in project.building.devices for x in (d.count * d.law.c, d.law.alpha)]

    assert laws(second) == pytest.approx(laws(first))
    drifts = [dp.simulate(p.building, first.records).peak_drift for p in (first, second)]
    assert drifts[1] == pytest.approx(drifts[0], rel=2e-3)

    # The links that are there are not added again, and cannot be changed.
    path.write_text(text + braced, "utf-8")
    dp.export(dp.load_project(path), tmp_path / "more.s2k")
    assert [link.c for link in read(tmp_path / "more.s2k").dampers] == [18, 0.4, 0.4]
    for key, link in ("c = 18", "K1"), ("brace_stiffness = 20", "K2"):
        path.write_text(re.sub(rf"(?m)^{key}\b", f"{key}0", text), "utf-8")
        with pytest.raises(dp.InputError, match=f"with other values: {link}"):
            dp.export(dp.load_project(path), tmp_path / "other.s2k")


@pytest.mark.slow
def test_a_horizontal_damper_is_refused(project, tmp_path):
    project('[[dampers]]\ntype = "viscous"\nc = 1')
    text = (path := tmp_path / "frame.toml").read_text("utf-8")
    path.write_text(text.replace("\nfrom =", '\ndirection = "horizontal"\nfrom ='), "utf-8")
    dp.import_model(path)
    with pytest.raises(dp.InputError, match="does not point from one of its joints to the other"):
        dp.export(dp.load_project(path), tmp_path / "damped.s2k")


@pytest.mark.slow
def test_the_tutorial_runs_and_prints_what_it_shows(dashpot, tmp_path):  # noqa: F811
    require_opensees()
    shutil.copy(OFFICE, tmp_path)
    page = (OFFICE.parents[2] / "docs" / "tutorial-etabs.md").read_text("utf-8")
    printed = ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page, re.M | re.S):
        if language == "toml":
            with (tmp_path / "office.toml").open("a", encoding="utf-8") as file:
                file.write(block)
        for line in block.splitlines():
            if language == "text":
                assert " ".join(line.split()) in " ".join(printed.split())
            elif language == "sh":
                # The comparison of all design methods is slow, and is tested elsewhere.
                quicker = ["--skip", "compare"] if line.startswith("dashpot report") else []
                outcome = dashpot(*shlex.split(line)[1:], *quicker)
                assert outcome.status == 0, outcome.err
                printed += outcome.out
    final, again = (dp.load_project(tmp_path / f"{name}.toml") for name in ("final", "damped"))
    sizes = [{d.location: d.law.c for d in p.building.devices if d.law.c} for p in (final, again)]
    assert {place.storey for place in sizes[0]} == {1, 2}
    assert sizes[1] == pytest.approx(sizes[0])
    drifts = [dp.simulate(p.building, final.records).peak_drift_ratio for p in (final, again)]
    assert drifts[1] == pytest.approx(drifts[0], rel=1e-3)
    assert drifts[1].max() == pytest.approx(0.01, rel=0.03)


@pytest.mark.parametrize("sample", [OFFICE, FRAME], ids=["ETABS", "SAP2000"])
def test_numbers_get_the_decimal_mark_of_the_file(tmp_path, sample):
    path = changed(sample, tmp_path)
    path.write_text(re.sub(r"(?<=\d)\.(?=\d)", ",", path.read_text("utf-8")), "utf-8")
    copy = check_copy(path, [DamperLink("", read(path).members[0].joints, 312.5, 0.35, 2.5e9)])
    assert not re.search(r"\d\.\d", text := copy.read_text("utf-8"))
    assert "2,5E+09" in text
