"""The page in real Chromium."""

import re

import numpy as np
import pytest

import dashpot as dp
from benchmarks._browser import CHROMIUM, chromium
from dashpot._cli.commands.demo import demo_project
from tests.live.projects import IMPORTED, PLANE, SCRIPT, SPATIAL, design, write
from tests.opensees.test_isolated import FLOORS, isolated
from tests.validation.peer import require_opensees

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
# Long enough for the solver to compile on a busy machine, in ms.
PATIENCE = 240_000
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def browser():
    with chromium() as own:
        yield own


@pytest.fixture
def visit(browser, serve):
    """Open a project's page. It may log no error, and ask nothing of any other address."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 700}), []
    page.set_default_timeout(PATIENCE)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    served = ["blob:http://127.0.0.1:"]
    page.on("request", lambda sent: sent.url.startswith(tuple(served)) or faults.append(sent.url))

    def open_page(path, **options):
        address = serve(path, **options)
        served.append(address)
        page.goto(address)
        return page

    yield open_page
    found = list(faults)
    page.close()
    assert not found


def drifts(page):
    """The converged drift ratios of the whole building, as the chart holds them."""
    expect(page.locator("body")).to_have_attribute("data-stage", "converged")
    rows = page.locator("[data-profile=''] [data-drift]")
    return np.array(rows.evaluate_all("rows => rows.map(row => row.dataset.drift / 100)"))


def enter(page, selector, text):
    page.fill(selector, text)
    page.press(selector, "Enter")


@pytest.mark.parametrize("kind", ["plane", "3D", "imported"])
@pytest.mark.slow
def test_edit_design_save_and_play(kind, visit, dashpot, tmp_path, request):
    if kind == "imported":
        request.getfixturevalue("imported")
    text = {"plane": PLANE, "3D": SPATIAL, "imported": IMPORTED}[kind] + design("5%")
    page = visit(write(tmp_path, text))
    bare = drifts(page)
    expect(page.locator("#verdict h2")).to_have_text("The stated limits are met")

    if kind == "3D":
        page.click("#views [data-line='B']")
    page.locator("#building .place").first.click()
    page.click("#add")
    first = drifts(page)
    enter(page, "[name=size]", f"{2 * float(page.input_value('[name=size]'))}")
    assert drifts(page)[0] < first[0] < bare[0]
    page.click("#undo")
    assert drifts(page) == pytest.approx(first)
    page.click("#pin")

    limit = round(0.7 * bare.max(), 4)
    enter(page, "#limit", f"{limit}")
    with page.expect_response("**/do/design*"):
        page.click("#search")
    designed = drifts(page)
    assert designed.max() == pytest.approx(limit, rel=0.003)
    expect(page.locator("#verdict h2")).to_have_text("The stated limits are met")
    pinned = f"Pinned: {100 * first.max():#.3g}% in storey {first.argmax() + 1}"
    expect(page.locator("#drift-figure .pinned")).to_have_text(pinned)
    expect(page.locator("#damping-figure:not(.stale) .value")).to_contain_text("%")
    scheduled = page.locator("#schedule tbody tr").count()

    page.click("#save")
    enter(page, "#saving input", "damped")
    expect(page.locator("#file")).to_have_text("damped.toml")
    assert (tmp_path / "frame.toml").read_text() == text
    assert re.findall("#.*", (tmp_path / "damped.toml").read_text()) == re.findall("#.*", text)
    run = dashpot("run", "damped.toml", "--json").json["max"]
    # The page converges drifts to 0.1%, and `run` to 0.5%.
    assert run["drift_ratio"] == pytest.approx(designed, rel=0.005)
    assert len(run["dampers"]) == scheduled
    checked = dashpot("design", "damped.toml", "--json").json
    assert checked["drift_ratio"] == pytest.approx(designed, rel=1e-5)

    page.click("#play")
    expect(page.locator("#loop .now")).to_be_visible()
    expect(page.locator("#clock")).not_to_have_text("0.0 s")
    shapes = []
    for frame in ("0", "80"):
        page.locator("#time").fill(frame)
        shapes += [page.get_attribute(f"#{side} .members", "d") for side in ("bare", "damped")]
    assert shapes[0] == shapes[1]
    assert len(set(shapes)) == 3


@pytest.mark.slow
def test_keys_alone_edit_a_layout_and_no_stale_answer_shows_as_current(visit, tmp_path):
    page = visit(write(tmp_path, SPATIAL + design("5%")))
    drifts(page)
    page.focus("#building")
    for key in ("ArrowUp", "ArrowRight", "ArrowUp"):
        page.keyboard.press(key)
    expect(page.locator("#place")).to_have_text("storey 2 of line B")

    held = []
    page.route("**/do/add*", lambda route: held.append(route))
    with page.expect_request("**/do/add*"):
        page.keyboard.press("Enter")
    expect(page.locator("#status")).to_have_text("Updating…")
    expect(page.locator("#verdict h2")).to_have_text("Checking…")
    for part in ("#drifts", "#drift-figure", "#damping-figure", "#schedule", "#remarks"):
        expect(page.locator(part)).to_have_class("stale")
    held[0].continue_()

    size = float(page.input_value("[name=size]"))
    page.keyboard.press("+")
    page.keyboard.press("+")
    drifts(page)
    assert float(page.input_value("[name=size]")) == pytest.approx(1.21 * size, rel=0.01)
    page.keyboard.press("Delete")
    expect(page.locator("#building .brace")).to_have_count(0)
    page.keyboard.press("Control+z")
    expect(page.locator("#schedule:not(.stale) tr.chosen")).to_contain_text("viscous")

    before = page.get_attribute("#building .members", "d")
    page.keyboard.press(".")
    assert page.get_attribute("#building .members", "d") != before


@pytest.mark.slow
def test_bad_input_gets_the_message_of_the_command_line(visit, dashpot, tmp_path):
    table = '[[dampers]]\ntype = "viscous"\nc = 500\n'
    text = PLANE + table + design("1%")
    page = visit(write(tmp_path, text))
    before = drifts(page)
    page.locator("#schedule tbody tr").first.click()
    for field, message, good, bad, typed in [
        ("[name=size]", "#place-error", "c = 500", 'c = "5 kg"', "5 kg"),
        ("#limit", "#design-error", '"1%"', '"1,5%"', "1,5%"),
        ("[name=alpha]", "#design-error", "alpha = 0.5", "alpha = 7", "7"),
    ]:
        enter(page, field, typed)
        expect(page.locator(field)).to_have_attribute("aria-invalid", "true")
        (tmp_path / "bad.toml").write_text(text.replace(good, bad))
        assert dashpot("run", "bad.toml").err.endswith(f" {page.inner_text(message)}\n")
        assert drifts(page) == pytest.approx(before)
        assert page.input_value(field) == typed
    page.click("#search")
    expect(page.locator("#limit")).to_be_focused()

    page.click("#save")
    page.click("#write")
    expect(page.locator("#saving .error")).to_contain_text("frame.toml exists already")
    page.click("#replace")
    expect(page.locator("#saving")).to_be_hidden()
    drifts(page)
    (tmp_path / "frame.toml").write_text("[building")
    expect(page.locator("#banner")).to_contain_text("not valid TOML")
    expect(page.locator("#verdict h2")).to_have_text("No verdict")


def test_a_typed_size_goes_to_its_own_damper(visit, tmp_path):
    page = visit(write(tmp_path, PLANE + '[[dampers]]\ntype = "viscous"\nc = 500\n'))
    page.click("#pin")
    page.locator("#schedule tbody tr").first.click()
    page.locator("[name=size]").select_text()
    page.keyboard.type("999")
    with page.expect_response("**/do/edit*") as edited:
        page.click("#drifts [data-storey='2']")
    dampers = edited.value.json()["state"]["layout"]["dampers"]
    assert [damper["size"] for damper in dampers] == [999, 500, 500]
    expect(page.locator("[name=size]")).to_have_value("500")
    expect(page.locator("#total-figure .pinned")).to_contain_text("kN")


@pytest.mark.slow
def test_the_users_text_stays_text(visit, tmp_path):
    markup = "<img src=x><b>bold</b>"
    text = f'name = "{markup}"\n' + SPATIAL.replace('"B"', f'"{markup}"') + design("0.1%")
    page = visit(write(tmp_path, text))
    page.get_by_role("button", name=markup).click()
    page.locator("#building .place").first.dblclick()
    for part in ("#name", "#place", "#verdict", "#schedule"):
        expect(page.locator(part)).to_contain_text(markup)
    enter(page, "#limit", markup)
    expect(page.locator("#design-error")).to_contain_text(markup)
    assert page.locator("img, b").count() == 0
    with page.expect_download() as download:
        page.click("#get-schedule")
    assert download.value.suggested_filename == "frame-schedule.xlsx"


@pytest.mark.slow
def test_a_pasted_table_starts_a_project(visit, dashpot):
    page = visit(None)
    table = (
        "Storey\tMass (t)\tStiffness (kN/mm)\tHeight (m)\nRoof\t410\t{}\t3,6\n1\t520\t620\t4,2\n"
    )
    page.fill("#table", table.format("soft"))
    page.click("#paste button")
    expect(page.locator("#paste .error")).to_have_text(re.compile("^pasted table.*soft"))
    assert page.input_value("#table") == table.format("soft")
    page.fill("#table", table.format("380"))
    page.click("#paste button")
    expect(page.locator("#preview tbody tr").first).to_have_text("24103803600")
    page.click("#open")
    shown = drifts(page)
    page.click("#save")
    page.click("#write")
    expect(page.locator("#file")).to_have_text("project.toml")
    run = dashpot("run", "project.toml", "--json").json["mean"]
    assert run["drift_ratio"] == pytest.approx(shown, rel=0.005)
    assert np.divide(run["drift"], run["drift_ratio"]) == pytest.approx([4.2, 3.6])


@pytest.mark.slow
def test_the_demo_opens_and_its_search_can_be_stopped(visit):
    page = visit(None, demo=demo_project().decode().replace("starts = 1", "starts = 8"))
    page.click("#demo")
    page.click("#search")
    expect(page.locator("#building .brace").first).to_be_attached()
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#notes")).to_contain_text("stopped early")


@pytest.mark.slow
def test_a_column_that_is_not_read_is_named_before_and_after_opening(visit):
    page = visit(None)
    table = "Storey,Mass (t),Stiffness (kN/mm),Height (m),{} (kN)\n2,410,380,3,900\n1,520,620,4,999"
    page.fill("#table", table.format("Yield capacity"))
    page.click("#paste button")
    expect(page.locator("#preview .warning")).to_contain_text('"Yield capacity (kN)" is not used')
    page.click("#open")
    expect(page.locator("#remarks")).to_contain_text('"Yield capacity (kN)" is not used')
    page.click("#back")
    page.fill("#table", table.format("Yield force"))
    page.click("#paste button")
    expect(page.locator("#preview thead")).to_contain_text("Yield force")
    expect(page.locator("#preview .warning")).to_have_count(0)


def shown_dampers(page):
    """Each damper's storey and size, once every command has been answered."""
    expect(page.locator("body")).to_have_attribute("data-stage", re.compile("rough|converged"))
    state = page.evaluate("import('./link.js').then(({ link }) => link.state)")
    return [(damper["storey"], damper["size"]) for damper in state["layout"]["dampers"]]


@pytest.mark.slow
def test_every_key_counts_during_a_slow_reply(visit, tmp_path):
    six = PLANE.replace("[400, 400, 300]", str([400] * 6)).replace("[2e5, 1.6e5, 1e5]", "4e5")
    page = visit(write(tmp_path, six))
    drifts(page)
    held = []
    page.route("**/do/add*", lambda route: held.append(route), times=1)
    page.focus("#building")
    with page.expect_request("**/do/add*"):
        for key in ["ArrowUp", *["Enter", "ArrowUp"] * 6]:
            page.keyboard.press(key)
    for key in ("Enter", "+", "+", "ArrowDown", "Delete", "Delete", "ArrowDown", "-", "Control+z"):
        page.keyboard.press(key)
    held[0].continue_()
    storeys, sizes = zip(*shown_dampers(page), strict=True)
    assert storeys == (1, 2, 3, 4, 6)
    assert np.divide(sizes, sizes[0]) == pytest.approx([1, 1, 1, 1, 1.21], rel=0.01)


@pytest.mark.slow
def test_a_click_forbids_a_place_in_its_turn(visit, tmp_path):
    page = visit(write(tmp_path, PLANE + design("1%")))
    held, grey = [], page.locator("#building .forbidden title")
    page.route("**/do/forbid*", lambda route: held.append(route), times=1)
    with page.expect_request("**/do/forbid*"):
        page.locator("#building [data-place='0']").click(modifiers=["Shift"])
    for key in ("Enter", "ArrowUp", "x", "x", "Control+z"):
        page.keyboard.press(key)
    held[0].continue_()
    assert shown_dampers(page) == []
    expect(grey).to_have_text(["storey 1", "storey 2"])
    expect(page.locator("#add")).to_have_count(0)
    page.get_by_role("button", name="Allow dampers").click()
    expect(grey).to_have_text(["storey 1"])


@pytest.mark.slow
def test_the_start_screen_takes_records_and_a_name_and_opens_a_project(visit, dashpot, tmp_path):
    write(tmp_path, PLANE)
    page = visit(None)
    page.fill("#table", "Storey,Mass (t),Stiffness (kN/mm),Height (m)\n2,410,380,3\n1,520,620,4")
    page.fill("[name=name]", "Town hall")
    page.set_input_files("#records", sorted(tmp_path.glob("pulse*")))
    page.fill("[name=record_units]", "m/s2")
    page.click("#paste button")
    expect(page.locator("#paste .error")).to_contain_text("dt")
    page.fill("[name=dt]", "0.01")
    page.click("#paste button")
    expect(page.locator("#preview")).to_contain_text("pulse0.txt and pulse1.txt")
    page.click("#open")
    expect(page.locator("#name")).to_have_text("Town hall")

    page.click("#back")
    page.get_by_label("frame.toml").check()
    expect(page.locator("#table")).to_be_hidden()
    page.once("dialog", lambda question: question.dismiss())
    page.click("#paste button")
    expect(page.locator("#return")).to_be_visible()
    page.once("dialog", lambda question: question.accept())
    page.click("#paste button")
    expect(page.locator("#file")).to_have_text("frame.toml")
    assert len(drifts(page)) == 3


def pressed(page, button, command):
    with page.expect_response(f"**/do/{command}*") as reply:
        page.click(button)
    return reply.value.json()["state"]


def save_over(page):
    page.click("#save")
    page.click("#write")
    page.click("#replace")
    expect(page.locator("#saving")).to_be_hidden()


@pytest.mark.slow
def test_what_the_file_gains_outlives_design_undo_and_save(visit, tmp_path):
    uniform = design("0.8%").replace("damper =", 'method = "uniform"\ndamper =')
    page = visit(path := write(tmp_path, PLANE + uniform))
    pressed(page, "#search", "design")
    save_over(page)
    path.write_text(path.read_text() + '[[dampers]]\ntype = "viscous"\nstoreys = [3]\nc = 501\n')

    page = visit(path)
    expect(page.locator("#method")).to_have_text("uniform method")
    designed = pressed(page, "#search", "design")["layout"]["dampers"]
    [size] = {damper["size"] for damper in designed if not damper["existing"]}
    path.write_text(path.read_text().replace("c = 501", "c = 650"))
    expect(page.locator("#schedule")).to_contain_text("650.0 kN")
    page.click("#undo")
    expect(page.locator("header .error")).to_contain_text("made in the file, and stays")
    save_over(page)
    saved = sorted(device.law.size for device in dp.load_project(path).building.devices)
    assert saved == pytest.approx(sorted([650e3, *[1e3 * size] * 3]), rel=1e-5)


@pytest.mark.slow
def test_the_limit_the_device_and_a_late_record_are_not_lost(visit, tmp_path):
    page = visit(path := write(tmp_path, PLANE + design("1%")))
    page.click("#drifts [data-storey='1']")
    page.click("#add")
    page.click("#pin")
    page.get_by_role("button", name="Remove").click()
    enter(page, "#limit", "")
    page.click("#restore")
    assert (len(shown_dampers(page)), page.input_value("#limit")) == (1, "")
    enter(page, "[name=alpha]", "0.37")
    save_over(page)
    assert "alpha = 0.37" in path.read_text()

    path.write_text(path.read_text().replace("pulse*.txt", "late.txt"))
    expect(page.locator("#banner")).to_contain_text("late.txt")
    (tmp_path / "pulse0.txt").rename(tmp_path / "late.txt")
    expect(page.locator("#banner")).to_be_hidden()
    expect(page.locator("#legend")).to_contain_text("One record")


@pytest.mark.slow
def test_a_double_click_acts_once(visit, tmp_path):
    table = '[[dampers]]\ntype = "viscous"\nstoreys = [1]\nc = {}\n'
    page = visit(write(tmp_path, PLANE + table.format(500) + table.format(600) + design("0.8%")))

    def double_click(button, command):
        """The second click lands on whatever the first one has put there."""
        button.hover()
        with page.expect_response(f"**/do/{command}*") as first:
            page.mouse.down()
            page.mouse.up()
        dampers = shown_dampers(page)
        page.mouse.down(click_count=2)
        page.mouse.up(click_count=2)
        assert first.value.ok
        assert shown_dampers(page) == dampers
        return dampers

    page.click("#drifts [data-storey='1']")
    assert double_click(page.get_by_role("button", name="Remove").first, "remove") == [(1, 600)]
    page.click("#drifts [data-storey='2']")
    assert len(double_click(page.locator("#add"), "add")) == 2
    with page.expect_response("**/do/design*") as designed:
        page.dblclick("#search", delay=60)
    assert "stopped" not in " ".join(designed.value.json()["state"]["notes"])


@pytest.mark.slow
def test_refusals_conflicts_and_keys_are_about_what_is_shown(visit, tmp_path):
    text = SPATIAL + '[[dampers]]\ntype = "viscous"\nat = "A"\nstoreys = [1]\nc = 500\n'
    page = visit(path := write(tmp_path, text))
    page.locator("#schedule tbody tr").click()
    page.click("#views [data-line='B']")
    page.press("#building", "Delete")
    assert shown_dampers(page) == [(1, 500)]

    page.locator("#building .place").first.click()
    page.select_option("#type", "oil")
    page.click("#add")
    expect(page.locator("#place-error")).to_contain_text("post_relief_ratio is missing")
    page.locator("#schedule tbody tr").click()
    for typed in ("600", "700", "many"):
        enter(page, "[name=size]", typed)
    page.click("#undo")
    expect(page.locator("[name=size]")).to_have_value("600")
    expect(page.locator("#place-error")).to_be_hidden()

    path.write_text(text.replace("c = 500", "c = 550"))
    expect(page.locator("#question")).to_contain_text("the damper in storey 1 of line A")
    page.click("#keep-page")
    expect(page.locator("#question")).to_be_hidden()
    assert shown_dampers(page) == [(1, 600)]


@pytest.mark.slow
def test_the_slider_and_the_player_with_two_dampers_at_one_place(visit, tmp_path):
    table = '[[dampers]]\ntype = "viscous"\nstoreys = [1]\nc = 500\n'
    page = visit(write(tmp_path, PLANE + table))
    page.locator("#schedule tbody tr").click()
    slider = page.locator("#dampers [type=range]")
    box = slider.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 40, y)
    page.mouse.move(x, y)
    page.mouse.up()
    enter(page, "[name=size]", "1000")
    expect(slider).to_have_value("35")

    page.click("#add")
    drifts(page)
    held = []
    page.route("**/do/play*", lambda route: held.append(route))
    with page.expect_request("**/do/play*"):
        page.click("#play")
    page.locator("#time").fill("7")
    held[0].continue_()
    expect(page.locator("#loop .key")).to_have_text(["viscous, existing", "viscous, new"])
    colours = "[...document.querySelectorAll('#loop .thin')].map(c => getComputedStyle(c).stroke)"
    assert len(set(page.evaluate(colours))) == 2


@pytest.mark.slow
def test_labels_and_controls_are_whole_at_any_width(visit, tmp_path):
    require_opensees()
    (tmp_path / "frame.py").write_text(SCRIPT)
    second = '[[model.bays]]\nname = "B"\nfrom = [5]\nto = [10]\n'
    table = '[[dampers]]\ntype = "viscous"\nat = ["A", "B"]\nc = 1250\ncount = 2\n'
    dp.import_model(path := write(tmp_path, IMPORTED + second + table))
    page = visit(path)
    page.locator("#schedule tbody tr").first.click()
    expect(page.locator(".place .label")).to_have_text(["2 × 1250"] * 4)
    for width in (390, 768, 1280):
        page.set_viewport_size({"width": width, "height": 700})
        page.evaluate("scrollTo(0, 0)")
        page.locator("#dampers [type=range]").scroll_into_view_if_needed()
        expect(page.locator("#drifts")).to_be_in_viewport(ratio=0.9)
        assert page.evaluate("document.documentElement.scrollWidth") == width
        for label, bay in page.locator("#building .place").evaluate_all(
            "places => places.map(place => ['.label', '.bay'].map("
            "part => place.querySelector(part).getBoundingClientRect()))"
        ):
            assert bay["left"] <= label["left"] < label["right"] <= bay["right"]


@pytest.mark.slow
def test_a_verdict_with_cautions_is_amber(visit, tmp_path):
    spectrum = '[spectrum]\ncode = "asce7"\nsds = "3 g"\nsd1 = "2 g"\n'
    page = visit(write(tmp_path, PLANE + spectrum + design("5%")))
    expect(page.locator("#verdict h2")).to_have_text("The stated limits are met")
    expect(page.locator("#verdict")).to_have_css("border-left-color", "rgb(230, 159, 0)")


@pytest.mark.parametrize("name", FLOORS)
@pytest.mark.slow
def test_bearings_show_their_travel_and_can_be_chosen_and_played(name, visit, tmp_path):
    require_opensees()
    path = isolated(tmp_path, name)
    bearings, *frame = dp.load_project(path).assess().response.envelope("drift")
    largest = 100 * max(np.divide(frame, [4, 3.6, 3.6]))
    page = visit(path)
    drifts(page)
    expect(page.locator("#drift-figure")).to_have_text(
        f"Travel{bearings:#.3g} min storey 1, limit 0.1 m"
    )
    bay = page.locator("#building [data-place='0'] .bay").bounding_box()
    assert bay["height"] > 4
    page.mouse.click(bay["x"] + 10, bay["y"] + bay["height"] / 2)
    expect(page.locator("[name=size]")).to_have_value("200")

    page.click("#play")
    expect(page.locator("#loop .now")).to_be_visible()
    page.locator("#time").fill(page.get_attribute("#time", "max"))
    played = re.search(r"[\d.]+", page.inner_text("#damped-peak"))[0]
    assert 0.5 * largest < float(played) < largest + 0.01
    page.keyboard.press("Escape")

    enter(page, "#limit", "")
    expect(page.locator("#drift-figure dt")).to_have_text("Drift")
    expect(page.locator("#drift-figure .quiet")).not_to_contain_text("storey 1")
