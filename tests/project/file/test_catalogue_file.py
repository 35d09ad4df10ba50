import contextlib
import random
import warnings
from pathlib import Path

import pytest

from dashpot import DashpotError, DashpotWarning, InputError
from tests.project.file.examples import FRAME

pytestmark = pytest.mark.filterwarnings("error::dashpot.DashpotWarning")

HEADER = "name,size,price,max_force,max_stroke"
ROWS = "\nA,70,6200,500,75\nB,140,9800,1000,100\n"
CLEAN = HEADER + ROWS
# The SI size of kN/(mm/s)^0.35.
UNIT = 1e3 * 1e3**0.35


@pytest.fixture
def read(load, tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "utf-8")

    def read(text, encoding="utf-8", damper="alpha = 0.35"):
        (tmp_path / "shop.csv").write_bytes(text.encode(encoding))
        records = '[[records]]\npath = "records/a.txt"\nunits = "g"\n'
        design = f"[design]\ndrift_limit = 0.01\ndamper = {{ {damper} }}\ncatalogue = 'shop.csv'\n"
        return load(FRAME + records + design).design.problem.catalogue

    return read


def assert_the_products(products):
    found = [value for p in products for value in (p.size, p.price, p.max_force, p.max_stroke)]
    assert found == pytest.approx([70 * UNIT, 6200, 5e5, 0.075, 140 * UNIT, 9800, 1e6, 0.1])


def priced(first, second):
    return CLEAN.replace("6200", first).replace("9800", second)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.upper(),
        "name,size,price,Rated load (kN),Travel (mm)" + ROWS,
        "name,size,price,max_force （kN）,max_stroke【mm】" + ROWS,
        "Model,C kN/(mm/s)^0.35,Price USD,Fmax [kN],Stroke (±mm)" + ROWS,
        "Model,C [kN·(s/mm)^α],Price (€),Max. force in kN,Stroke +/- (mm)" + ROWS,
        "型号,阻尼系数,单价（元）,最大阻尼力（千牛）,行程（毫米）" + ROWS,
        "Modelo,Tamaño,Precio,Fuerza máxima (kN),Carrera (mm)" + ROWS,
        HEADER + "\n,kN/(mm/s)^0.35,USD,kN,mm" + ROWS,
        HEADER + "\n-,-,-,[MN],[cm]\nA,70,6200,0.5,7.5\nB,140,9800,1,10\n",
        HEADER + '\nA,70,6200,±500 kN,"±7,5 cm"\nB,140,9800,1 MN,+/-100\n',
        CLEAN.replace(",75", ",±75"),
        priced('"$6,200"', '"$9,800.00"'),
        priced("6.200 €", '"9.800,00 €"'),
        priced("USD 6200", "$9800"),
        priced("CHF 6'200.-", "9800"),
        priced("6200元", "￥9800"),
        priced("₱6200", "₱9800"),
        priced("6200 Kč", "9800 Kč"),
        "name,size,price,max_force <kN>,max_stroke「mm」" + ROWS,
        "Typ,Dämpferkonstante,Preis (€),Nennkraft (kN),Hub (∓mm)" + ROWS,
        "Non-linear viscous dampers\n" + CLEAN + "\nNote: prices valid until 2025\n",
        "All values in kN and mm; α = 0.35\n" + CLEAN + "Prices exclude VAT\n# C,1,1,1,1\n",
        *[CLEAN.replace("price", f"Price {f}") for f in ("k€", "(k€)", "x1000", "[x1000]")],
        CLEAN.replace("price", "Price in thousands of USD"),
        "Prices in thousands\n" + CLEAN,
        "Forces in kN, prices x 1000\n" + CLEAN,
        "Prices for orders up to 1000 pieces\n" + priced("$6200", "$9800"),
        "Tested at 1 m/s\n" + CLEAN,
        "Tested at 10 cm/s and 20 °C\n" + CLEAN,
        "Fluid viscous dampers with low friction seals; max. velocity 0.5 m/s\n" + CLEAN,
        "Oil dampers\n" + CLEAN + "Prices exclude VAT, delivery and fitting\n",
        "Series M, type T\n" + CLEAN.replace("\nA,", "\nMAX-500 MN,"),
        "No.,"
        + HEADER
        + ",alpha,Notes\n1,A,70,6200,500,75,0.35,new\n2,B,140,9800,1000,100,0.35,\n",
    ],
)
def test_catalogues_as_people_write_them(read, text):
    assert_the_products(read(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("All values in kN and m\n" + CLEAN, '"size" has no unit, and a remark mentions "m"'),
        ("Units: kip, in\n" + CLEAN, 'mentions "kip"'),
        ("Unidades: N y mm\n" + CLEAN, 'mentions "N"'),
        ("Forces in t\n" + CLEAN, 'mentions "t"'),
        ("单位：千牛、米\n" + CLEAN, 'mentions "米"'),
        (CLEAN + "Strokes are in inches\n", 'mentions "inches"'),
        (HEADER + ",Units\nA,70,6200,500,75,kN m\n", 'mentions "m"'),
        ("Kräfte in Meganewton\n" + CLEAN, 'mentions "Meganewton"'),
        ("Ход в сантиметрах\n" + CLEAN, 'mentions "сантиметрах"'),
        ("単位：メートル\n" + CLEAN, 'mentions "メートル"'),
        ("Carrera en pulgadas\n" + CLEAN, 'mentions "pulgadas"'),
        ("Forces in 10 kN\n" + CLEAN, "factor"),
        ("Exponente de velocidad: 0.5\n" + CLEAN, "exponent of 0.5"),
        ("n = 0.5\n" + CLEAN, "exponent of 0.5"),
        ("Linear viscous dampers\n" + CLEAN, "exponent of 1"),
        ("Gesamthub\n" + CLEAN, "either side"),
        ("Prices and forces in thousands\n" + CLEAN, "factor"),
        ("Prices in thousands; sizes x 10\n" + CLEAN, "factor"),
        ("Prices in thousands\n" + priced("6.2", "$9800"), "may not hold for all the prices"),
        (priced("6.2", "€9800").replace("price", "price (k€)"), "may not hold for all"),
        ("size,price,currency\n70,6.2,k€\n140,9800,€\n", "may not hold for all"),
        *[
            (f"{title}\n{CLEAN}", "another type of damper than the viscous")
            for title in ("Friction dampers", "Reibungsdämpfer", "Disipadores de fricción")
        ],
        ("Viscoelastic dampers\n" + CLEAN, "another type"),
        ("name,size,price,Type\nA,70,6200,friction\n", "another type"),
        ("Sizes x 1000\n" + CLEAN, "factor"),
        ("F = C·v^0.5\n" + CLEAN, "exponent of 0.5, but the damper"),
        (HEADER + ",α\nA,70,6200,500,75,0.2\n", "exponent of 0.2"),
        ("Strokes are peak to peak\n" + CLEAN, "either side"),
        (CLEAN.replace("max_stroke", "Total stroke (mm)"), "not understood"),
        (CLEAN.replace("size", "size (kN s/m)"), "wrong dimension"),
        (CLEAN.replace("size", "mass"), "no header row"),
        (
            CLEAN.replace("max_force", "max_force (kN)").replace("\nA", "\n,,,kip,\nA"),
            "another unit",
        ),
        (CLEAN.replace("A,70", "A,±70"), "row 2"),
        (CLEAN + "name,size,price,Max force (kip),Max stroke (in)" + ROWS, "row 4: a second table"),
        (HEADER + "\n,,,kiloniutony," + ROWS, "cannot be read"),
        (CLEAN + "C,,,,\n", "row 4"),
        (priced("$6200", "€9800"), r"prices are in \$ and €"),
        (priced("$6200", "9800").replace("price", "price (EUR)"), r"prices are in \$ and €"),
        (priced("$6.200", "$9.80"), "row 2: price must be a number such as 6200"),
        (priced("ask", "9800"), "row 2: price must be a number such as 6200"),
        (HEADER + "\nA,1,1,1,1" * 201, "201 products"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Nośność (kN)", "500"), ("Nośność", "500"), ("Skok", "75 mm"), ("", "200")],
)
def test_an_unused_column_of_quantities_warns(read, heading, cell):
    with pytest.warns(
        DashpotWarning,
        match=f'column "{heading or "no. 4"}" is not used'.replace("(", r"\(").replace(")", r"\)"),
    ):
        (product,) = read(f"name,size,price,{heading}\nA,70,6200,{cell}\n")
    assert product.max_force is None


@pytest.mark.parametrize(
    "title", ["Dampers for the 30 m tower", "Units: kNm", "Size is the force at 1 m/s"]
)
def test_a_title_that_may_give_other_units_warns(read, title):
    with pytest.warns(DashpotWarning, match="a remark"):
        assert_the_products(read(f"{title}\n{CLEAN}"))


@pytest.mark.parametrize(
    "row",
    ["C,price on request", "Large fluid damper,to be agreed,ask", "A 200 (no longer made)"],
)
def test_a_product_without_numbers_is_named(read, row):
    with pytest.warns(DashpotWarning, match="row 4: .* has no size or price"):
        assert_the_products(read(f"{CLEAN}{row}\n"))


def test_another_type_of_damper_beside_the_right_one_warns(read):
    with pytest.warns(DashpotWarning, match="another type"):
        assert_the_products(read(f"Viscous dampers\n{CLEAN}They replace the friction dampers\n"))


def test_the_size_may_have_the_dampers_own_name(read):
    damper = 'type = "friction", brace_stiffness = 900'
    (product,) = read("Friction dampers\nSlip load (kip),price\n100,900\n", damper=damper)
    assert product.size == pytest.approx(444_822.16)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("黏滞阻尼器A型", "gb2312"), ("Dämpfer", "cp1252")],
)
def test_a_guessed_encoding_is_named(read, name, encoding):
    with pytest.warns(DashpotWarning, match=f"guessed to be {encoding}"):
        assert read(CLEAN.replace("\nA,", f"\n{name},"), encoding)[0].name == name


def test_mutated_catalogues_give_a_result_or_an_error(read):
    warnings.simplefilter("ignore", DashpotWarning)
    generator = random.Random(3)
    pieces = [*',;\n"()[-.0 9e/%±$#', "", "kN", "α", "1e400", "nan", "Total"]
    for _ in range(150):
        text = CLEAN
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(text))
            text = text[:at] + generator.choice(pieces) + text[at + generator.randint(0, 4) :]
        with contextlib.suppress(DashpotError):
            assert all(product.size > 0 and product.price > 0 for product in read(text)), text


def test_the_example_in_the_manual(read):
    page = (Path(__file__).parents[3] / "docs" / "tables.md").read_text(encoding="utf-8")
    first, _ = read(page.split("```")[1].removeprefix("text"))
    assert vars(first) == pytest.approx(
        {"name": "FV-500", "size": 790e3, "price": 6200, "max_force": 5e5, "max_stroke": 0.075}
    )
