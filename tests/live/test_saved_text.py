"""Whatever is edited, the saved file holds those dampers, and every comment."""

import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dashpot._live.draft import draft_of
from dashpot._live.forms import edited_item
from dashpot._live.placement import Placement
from dashpot._live.source import Source
from tests.live.projects import PLANE, SPATIAL, design, write

TABLES = """
# Fitted in 1998.
[[dampers]]  # the long sides
type = "viscous"
at = ["A", "B"]  # both
c = [
  "2 kN*s/mm",  # below
  1500,
]
# Measured on site.
brace_stiffness = "400 kN/mm"  # a tube
angle = 30

# Left out for now.
[[dampers]]
type = "friction"
at = "1"
slip_force = 0

[[dampers]]
type = "viscous"
at = "1"
storeys = [2, 1]  # from the top
alpha = [0.5, 0.3]
c = 700  # a tube
count = [1, 2]  # a tube

# What the client asks for.
"""
INLINE = """dampers = [
  { type = "oil", at = ["A", "1"], c = 900, relief_force = [9, 7], post_relief_ratio = 0 },  # old
]
"""
CHECK = '[design]\ndrift_limit = "1%"\nmethod = "none"\n'
TEXTS = {
    "tables": SPATIAL + TABLES + design("1%"),
    "inline": INLINE + SPATIAL + design("1%"),
    "scattered": SPATIAL + design("1%").replace("[design.optimal]", TABLES + "[design.optimal]"),
    "checked": SPATIAL + TABLES.replace("angle = 30", "new = true") + CHECK,
    "rated": SPATIAL + TABLES + CHECK + "max_force = 900",
    "no design": SPATIAL + TABLES,
}
EDITS = st.tuples(st.sampled_from(["add", "remove", "resize", "count"]), st.integers(0, 20))


@pytest.fixture(scope="module", params=TEXTS)
def draft(request, tmp_path_factory):
    return draft_of(Source(write(tmp_path_factory.mktemp("text"), TEXTS[request.param])))


def described(layout):
    def numbers(device):
        return [f"{value:.7g}" for value in (device.factor, *vars(device.law).values())]

    return sorted(
        (i.device.location, i.device.law.kind, i.device.count, i.new, numbers(i.device))
        for i in layout.items
    )


@settings(max_examples=15)
@given(edits=st.lists(EDITS, max_size=6), detached=st.booleans())
def test_the_file_reads_back_as_the_layout(draft, edits, detached):
    layout, places = draft.placement, draft.building.places
    for edit, n in edits:
        if edit == "add" or not layout.items:
            layout = layout.replaced(None, draft.new_item(places[n % len(places)]))
            continue
        item = layout.items[n % len(layout.items)]
        counted = edited_item(item, "count", str(n + 1), draft.source.project.new_context())
        new = {"resize": item.resized(1e5 * (n + 1)), "count": counted}.get(edit)
        layout = layout.replaced(item, new)
    path = draft.source.project.path.with_name("saved.toml")
    if detached:
        layout = Placement(tuple(replace(item, from_table=None) for item in layout.items))
    text = draft.with_placement(layout).text(path)
    path.write_text(text, "utf-8")
    assert described(Source(path).placement) == described(layout)
    assert sorted(re.findall("#.*", text)) == sorted(re.findall("#.*", draft.source.text))


def test_without_edits_the_text_stays(draft):
    assert draft.text(draft.source.project.path).strip() == draft.source.text.strip()


def test_values_that_were_not_edited_keep_their_spelling(tmp_path):
    table = '[[dampers]]\ntype = "viscous"\nc = 900  # tested\nbrace_stiffness = "400 kN/mm"\n'
    path = write(tmp_path, PLANE + table + design("1%"))
    draft = draft_of(Source(path)).with_settings(drift_limit="1/150")
    layout = draft.placement
    text = draft.with_placement(
        layout.replaced(layout.items[1], layout.items[1].resized(5e5))
    ).text(path)
    assert 'c = [900.0, 500.0, 900.0]  # tested\nbrace_stiffness = "400 kN/mm"\n' in text
    assert 'drift_limit = "1/150"  # from the client' in text
    assert "method" not in text


def test_tables_and_comments_stay_where_they_are(tmp_path):
    def damper(comment, storey, keys=""):
        return (
            f'\n# {comment}\n[[dampers]]\n{keys}type = "viscous"\nstoreys = [{storey}]\nc = 900\n'
        )

    first, second = damper("Bay #1", 1, "new = true\n"), damper("Fitted in 1998.", 2)
    limits = '\n# The brief.\n[design]\ndrift_limit = "1%"\n'
    device = "\n# The maker.\n[design.damper]\nalpha = 0.5  # tested\n"
    third = damper("Added later.", 3, "new = true  # not ordered yet\n")
    path = write(tmp_path, PLANE + first + limits + device + second + third)
    draft = draft_of(Source(path)).with_settings(damper={"alpha": 0.4}, statistic="mean")
    layout = draft.placement
    text = draft.with_placement(layout.replaced(layout.items[2], None)).text(path)
    limits += 'statistic = "mean"\nmethod = "none"\ndesigned_by = "optimal"\n'
    rest = device.replace("0.5", "0.4") + second + "\n# Added later.\n# not ordered yet\n"
    assert text == PLANE + first + limits + rest


def test_a_stored_count_of_existing_dampers_is_saved_as_new(tmp_path):
    path = write(tmp_path, f"{SPATIAL}{TABLES}{CHECK}[design.none]\nunrated = 2  # counted\n")
    draft = draft_of(Source(path))
    tables = TABLES.replace("[1, 2]  # a tube\n", "[1, 2]  # a tube\nnew = true\n")
    assert draft.text(path) == f"{SPATIAL}{tables}{CHECK}# counted\n"
