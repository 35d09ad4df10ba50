import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from dashpot._project.save import write_designed
from dashpot.design import Product

FRAME = """\
# Checked by the office.
[units]
force = "kN"
length = "mm"
mass = "t"

[building]
mass = [400, 300]        # with the roof plant
stiffness = [300, 200]
height = 3500
damping = { model = "rayleigh", ratio = 0.02 }
"""
RECORDS = """
[[records]]
path = "records/*.txt"
units = "g"
"""


def project(design, limit="0.09%", extra=""):
    return f'{FRAME}{extra}{RECORDS}\n[design]\ndrift_limit = "{limit}"  # by the brief\n{design}\n'


def test_every_key_is_read_in_the_projects_units(load):
    problem = load(
        project(
            """
            statistic = "Mean"
            damper = { alpha = 0.5, brace_stiffness = 900, angle = 30, count = 2 }
            storeys = [2]
            objective = "force"
            acceleration_limit = ["0.5 g", "6 m/s2"]
            min_size = 10
            max_size = "2 MN*(s/m)^0.5"
            max_force = 800
            property_bounds = ["85%", 1.2]
            [analysis]
            step = 0.01
            """,
            limit="1/200",
        )
    ).design.problem
    assert problem.damper == dp.Viscous(c=1, alpha=0.5, brace_stiffness=9e8, angle=30, count=2)
    assert (problem.statistic, problem.objective, problem.storeys) == ("mean", "force", (2,))
    assert (problem.step, problem.property_bounds, problem.max_force) == (0.01, (0.85, 1.2), 8e5)
    assert_allclose(problem.drift_limit, 0.005)
    assert_allclose(problem.acceleration_limit, [4.903325, 6])
    assert_allclose([problem.min_size, problem.max_size], [1e4 * 1000**0.5, 2e6])


@pytest.mark.parametrize(
    ("damper", "ratio", "expected"),
    [
        ('type = "yielding", yield_displacement = 2', lambda d: d.yield_force / d.stiffness, 0.002),
        (
            'type = "oil", relief_velocity = 30, post_relief_ratio = 0.1',
            lambda d: d.relief_force / d.c,
            0.03,
        ),
        ('type = "viscoelastic", stiffness_per_c = 5', lambda d: d.stiffness / d.c, 5),
    ],
)
def test_a_device_scales_as_a_whole(load, tmp_path, damper, ratio, expected):
    loaded = load(project(f"damper = {{ {damper} }}\ntotal = 3"))
    design = loaded.design.run("uniform")
    write_designed(loaded, design, tmp_path / "new.toml")
    devices = dp.load_project(tmp_path / "new.toml").building.devices
    assert_allclose([ratio(device.law) for device in devices], expected)
    assert_allclose([device.law.size for device in devices], design.sizes)


def test_a_methods_options_reach_it(load):
    request = load(
        project(
            """
            total = 4
            method = "Simplified sequential"
            simplified-sequential = { index = "drift", increments = 4 }
            lqr.reduction = "truncation"
            [design.sequential]
            noise = "kanai-tajimi"
            increments = 5
            [design.lyapunov]
            omega = 11
            damping_ratio = 1.4
            q = 2
            start = [3, 1]
            """
        )
    ).design
    problem, methods = request.problem, dp.design
    fitted = dp.KanaiTajimi.fit(problem.records)
    expected = [
        methods.simplified_sequential(problem, index="drift", increments=4),
        methods.lqr(problem, reduction="truncation"),
        methods.sequential(problem, noise=fitted, increments=5),
        methods.lyapunov(problem, noise=dp.KanaiTajimi(11, 1.4), q=2, start=[3e6, 1e6]),
    ]
    assert request.run().method == "simplified-sequential"
    found = request.compare([design.method for design in expected]).designs
    for ours, theirs in zip(found, expected, strict=True):
        assert len(ours.history) == len(theirs.history)
        assert_allclose(ours.history[0].sizes, theirs.history[0].sizes)
        assert np.array_equal(ours.history[0].index, theirs.history[0].index)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("statistik = 'max'", r'\[design\] unknown key "statistik". Did you mean "statistic"'),
        ("method = 'optimum'", 'Did you mean "optimal"'),
        ("alpha = 0.3", "belongs in the damper"),
        ("reduction = 'truncation'", r"\[design.lqr\]"),
        ("acceleration_limit = 0.5", "needs a unit"),
        ("total = '5 kN'", "wrong dimension"),
        ("total = -5", "above 0"),
        ("storeys = [3]", "storeys 1 to 2"),
        ("storeys = 'all'", "storeys must be"),
        ("damper = 'viscous'", "must be a table"),
        ("damper = { c = 5 }", "Design chooses the size"),
        ("damper = { alpha = 35 }", "alpha must be 2 or less"),
        ("damper = { count = [1, 2, 3] }", "3 values for 2"),
        ("damper = { type = 'active' }", "no size"),
        ("damper = { type = 'yielding', stiffness = 5 }", "give yield_displacement"),
        ("damper = { type = 'oil', post_relief_ratio = 0.1 }", "relief_velocity is missing"),
        ("lqr = { reduction = 'modal' }", r"\[design.lqr\] reduction cannot be"),
        ("lqr = { mode = 3 }", "2 or less"),
        ("lqr = 5", "must be a table"),
        ("uniform = { q = 1 }", "Remove it"),
        ("sequential = { increments = 0 }", "1 or more"),
        ("sequential = { omega = 11 }", "both omega and damping_ratio"),
        ("sequential = { noise = 'white', omega = 11 }", "no effect on white noise"),
        ("fully-stressed = { active_records = 1 }", "true or false"),
        ("catalogue = [{ size = 1 }]", "catalogue price is missing"),
        ("catalogue = [{ size = 1, price = 1, stroke = 5 }]", 'Did you mean "max_stroke"'),
        ("catalogue = 5", "a file name, or a list"),
        ("catalogue = 'missing.csv'", "missing.csv"),
    ],
)
def test_bad_input_names_the_file_and_the_remedy(load, text, message):
    with pytest.raises(dp.InputError, match=f"office.toml: .*{message}"):
        load(project(text))


def test_records_are_needed_only_to_design(load):
    request = load(f"{FRAME}[design]\ndrift_limit = 0.01\n").design
    with pytest.raises(dp.InputError, match=r"office\.toml: .*no records"):
        request.run()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "name,size,price,max_force,max_stroke\nA,1.5,800,500,75\nB,3,1200.5,,100\nTotal,4.5,2000.5,500,175\n",
            "utf-8",
        ),
        (
            "Price list\n\nModel;C (kN·s/m);Unit price (€);Force capacity [MN];Stroke (cm);Wait\n"
            "A;1500;800;0,5;7,5;6 weeks\n;;;;;\nB;3000;1200,5;;10;8 weeks\n",
            "utf-16",
        ),
    ],
)
def test_a_catalogue_in_a_file(load, tmp_path, text, encoding):
    (tmp_path / "shop.csv").write_bytes(text.encode(encoding))
    loaded = load(project("catalogue = 'shop.csv'"))
    expected = Product(1.5e6, 800, 5e5, 0.075, "A"), Product(3e6, 1200.5, None, 0.1, "B")
    for ours, theirs in zip(loaded.design.problem.catalogue, expected, strict=True):
        assert vars(ours) == pytest.approx(vars(theirs))
    assert tmp_path / "shop.csv" in loaded.inputs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size,price,peak force allowed\n1,2,3\n", "not understood"),
        ("size,price,cost\n1,2,3\n", "two columns give price"),
        ("size,price\n1,2\n3,ask\n", "row 3: price must be"),
        ("name,size\nA,2\n", "no header row"),
        ("size,price\n", "0 products"),
    ],
)
def test_a_faulty_catalogue_file(load, tmp_path, text, message):
    (tmp_path / "shop.csv").write_text(text)
    with pytest.raises(dp.InputError, match=message):
        load(project("catalogue = 'shop.csv'"))


EXISTING = """
[[dampers]]
type = "friction"
storeys = [1]
slip_force = 150
brace_stiffness = 900
"""
INLINE = (
    'dampers = [{ type = "friction", storeys = [1], slip_force = 150, brace_stiffness = 900 }]\n'
)


@pytest.mark.parametrize("inline", [False, True])
def test_the_written_project_rechecks_the_same_limits(load, tmp_path, inline):
    design = """
        damper = { alpha = 0.5, brace_stiffness = 900, angle = 30, count = 8 }
        property_bounds = [0.8, 1.25]
        max_force = 120
        [design.optimal]
        starts = 1  # enough here
        """
    text = INLINE + project(design, "0.07%") if inline else project(design, "0.07%", EXISTING)
    loaded = load(text)
    result = loaded.design.run()
    assert result.total > 0
    (tmp_path / "out").mkdir()
    path = tmp_path / "out" / "new.toml"
    write_designed(loaded, result, path)
    written = path.read_text(encoding="utf-8")
    for comment in ("Checked by the office", "with the roof plant", "by the brief", "enough here"):
        assert comment in written
    again = dp.load_project(path).design.run()
    assert (again.method, again.feasible, again.total) == ("none", True, 0)
    assert_allclose(again.drift_ratio, result.drift_ratio, rtol=1e-5)
    assert again.governing.bound == result.governing.bound
    assert_allclose(
        [r.force for r in again.schedule], [r.force for r in result.schedule], rtol=1e-4
    )


def test_an_estimated_total_is_written_as_its_number(load, tmp_path):
    loaded = load(project('total = "estimate"'))
    budget = dp.design.first_budget(load(project("")).design.problem)
    assert loaded.design.problem.total == budget > 0
    (tmp_path / "office.toml").write_text(project('total = "estimate"'))
    write_designed(loaded, loaded.design.run("uniform"), tmp_path / "new.toml")
    written = tomllib.loads((tmp_path / "new.toml").read_text(encoding="utf-8"))
    assert written["design"]["total"] == pytest.approx(budget / 1e6)


def test_design_as_an_inline_table_is_written_too(load, tmp_path):
    loaded = load(f'design = {{ drift_limit = "0.09%", method = "uniform" }}\n{FRAME}{RECORDS}')
    write_designed(loaded, loaded.design.run(), tmp_path / "new.toml")
    again = dp.load_project(tmp_path / "new.toml").design.run()
    assert (again.method, again.feasible) == ("none", True)


@pytest.mark.parametrize("key", ["alpha", "count", "brace_stiffness", "angle"])
def test_an_empty_list_in_the_damper_is_refused(load, key):
    with pytest.raises(dp.InputError, match=rf"\[design\] .*{key}"):
        load(f"{FRAME}[design]\ndrift_limit = 0.01\ndamper = {{ {key} = [] }}\n")
