"""What a header says is used, in the spellings and languages that people use."""

import numpy as np
import pytest

import dashpot as dp
from dashpot._read.records.read import read_channels
from tests.read.records import specimens as made
from tests.read.records.specimens import DT, EAST, NORTH, TIME, UP, G, N, columns

ONE, TWO = columns(NORTH), columns(TIME, NORTH)
GAL = {"units": "gal", "dt": DT}


def csv(*series):
    return columns(*series, separator=",")


def check(records, series, steps=None):
    assert [record.dt for record in records] == (steps or [DT] * len(series))
    for record, values in zip(records, series, strict=True):
        np.testing.assert_allclose(record.acceleration, values / 100, rtol=1e-9)


# Time columns


@pytest.mark.parametrize(
    "heading",
    ["", "Quake A,,Quake B,\n", "Quake A,,Quake B\n", "a,b,c,d\n", "Aika,Kobe,Aika,Kern\n"],
)
def test_each_column_takes_its_own_times(save, heading):
    path = save(heading + csv(TIME, NORTH, 2 * TIME, EAST))
    check(read_channels(path, units="gal", column=4), [EAST], [2 * DT])
    with pytest.raises(dp.InputError, match="column, one of 2, 4"):
        read_channels(path, units="gal")


@pytest.mark.parametrize(
    ("heading", "series"),
    [
        ("A (gal),,B (gal),\n", (TIME, NORTH, 2 * TIME, EAST)),
        ("A,,B,\nt (s),acc (gal),t (ms),acc (gal)\n", (TIME, NORTH, 2000 * TIME, EAST)),
        ("acc (gal),t,acc (gal),t\n", (NORTH, TIME, EAST, 2 * TIME)),
        ("t,n,A (gal),t,B (gal)\n", (TIME, range(N), NORTH, 2 * TIME, EAST)),
        ("A (gal),A (gal),B (gal),B (gal)\n", (TIME, NORTH, 2 * TIME, EAST)),
    ],
    ids=["one name a pair", "two rows", "times last", "row numbers", "repeated names"],
)
def test_pairs_with_headings(save, heading, series):
    check(read_channels(save(heading + csv(*series))), [NORTH, EAST], [DT, 2 * DT])


@pytest.mark.parametrize("short", [100, N - 1])
def test_pairs_of_unequal_length(save, short):
    pairs = zip(csv(2 * TIME, EAST).split(), csv(TIME, NORTH).split(), strict=True)
    lines = [f"{a if n < short else ','},{b}\n" for n, (a, b) in enumerate(pairs)]
    path = save("Quake A,,Quake B,\n" + "".join(lines))
    check(read_channels(path, units="gal", column=2), [EAST[:short]], [2 * DT])
    check(read_channels(path, units="gal", column=4), [NORTH])


def test_a_first_row_with_a_word_below_the_headings_is_refused(save):
    with pytest.raises(dp.InputError, match=r"line 2: .* is not a row of numbers"):
        read_channels(save("t,NS (gal),UD (gal)\nabout " + csv(TIME, NORTH, UP)))


def test_a_first_line_that_equals_the_step_warns(save):
    for first in ("0.02", "50"):
        with pytest.warns(dp.DashpotWarning, match="equals dt or the sampling rate"):
            dp.read_records(save(f"{first}\n{ONE}"), **GAL)


# Vertical channels

HEADINGS = [
    ("time (s),N,E,Z", "utf-8"),
    ("t,L,T,V", "utf-8"),
    ("t,H1,H2,UP", "utf-8"),
    ("t,AccX,AccY,AccZ", "utf-8"),
    ("t,ax,ay,az", "utf-8"),
    ("t,U1,U2,U3", "utf-8"),
    ("t,UX,UY,UZ", "utf-8"),
    ("t,HNN,HNE,HNZ", "utf-8"),
    ("t,N/S,E/W,U/D", "utf-8"),
    ("t,North,East,Up", "utf-8"),
    ("t,000,090,UP", "utf-8"),
    ("Zaman,Kuzey,Doğu,Düşey", "cp1254"),
    ("t,X方向,Y方向,Z方向", "cp932"),
    ("t,Velino NS (gal),Velino EW (gal),Velino UD (gal)", "utf-8"),
    ("Tiempo,Norte,Este,Vertical", "cp1252"),
    ("Zeit,Nord,Ost,Vertikal\ns,gal,gal,gal", "cp1252"),
    ("Temps,Accélération N-S,Accélération E-O,Accélération verticale", "cp1252"),
    ("Zaman,K-G (gal),D-B (gal),Düşey (gal)", "cp1254"),
    ("Время,С-Ю (gal),В-З (gal),Вертикальная (gal)", "cp1251"),
    ("Χρόνος,Β-Ν (gal),Α-Δ (gal),Κατακόρυφη (gal)", "cp1253"),
    ("زمان,L,T,قائم", "cp1256"),
    ("時間(s),南北(gal),東西(gal),上下(gal)", "cp932"),
    ("時刻,南北,東西,鉛直", "cp932"),
    ("时间,南北向,东西向,竖向", "cp936"),
    ("t,南北,东西,垂直", "cp936"),
    ("時間,南北向,東西向,垂直向", "cp950"),
    ("시간,남북,동서,수직", "cp949"),
    ("ｔ,ＮＳ,ＥＷ,ＵＤ", "cp932"),
    (",NS,EW,UD\ntime,acc,acc,acc\ns,gal,gal,gal", "utf-8"),
    ("# Columns: time, NS, EW, UD\n# a\n# b\n# c\n# d\n# e", "utf-8"),
    ("Components: N00E N90E V", "utf-8"),
    ("Column 1: time\nColumn 2: north\nColumn 3: east\nColumn 4: vertical", "utf-8"),
]


@pytest.mark.parametrize(("heading", "encoding"), HEADINGS)
def test_the_vertical_column_is_known_and_stays_out(save, code_page, heading, encoding):
    code_page(encoding)
    for saved_as in (encoding, "utf-8"):
        path = save(f"{heading}\n{csv(TIME, NORTH, EAST, UP)}".encode(saved_as))
        assert [r.vertical for r in read_channels(path, units="gal")] == [False, False, True]
        with pytest.warns(dp.DashpotWarning, match="Left out the vertical"):
            check(dp.read_records(path, units="gal"), [NORTH, EAST])


def test_headings_in_an_unknown_code_page_ask_for_the_column(save, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "utf-8")
    heading = "Zaman,K-G (gal),D-B (gal),Düşey (gal)\n"
    path = save((heading + csv(TIME, NORTH, EAST, UP)).encode("cp1254"))
    with (
        pytest.warns(dp.DashpotWarning, match="encoding was guessed"),
        pytest.raises(dp.InputError, match="Give column"),
    ):
        dp.read_records(path)


def test_the_column_named_n_is_no_row_number(save):
    check(read_channels(save("N E Z\n" + columns(NORTH, EAST, UP)), **GAL), [NORTH, EAST, UP])
    check(read_channels(save("n t acc\n" + columns(range(N), TIME, NORTH)), units="gal"), [NORTH])


@pytest.mark.parametrize(
    ("header", "vertical"),
    [
        ("Direction Vert. (Up positive)", True),
        ("Direction N-S (up is north)", False),
        ("Chan 2: Up", True),
        ("Channel 3 HNZ", True),
        ("Estacion: A02F Componente: HNZ", True),
        ("Estacion: A02F Componente: HNN", False),
        ("Richtung = senkrecht", True),
        ("成分：上下", True),
        ("El Centro 1940, vertical component", True),
        ("El Centro 1940, Z component", True),
        ("Kobe 1995, Takatori, UP", True),
        ("Vertical acceleration", True),
        ("Horizontal component; the vertical is in another file", False),
        ("Vertical array, surface", False),
        ("Filtered up to 25 Hz", False),
        ("Component: 090", False),
        ("UD", True),
        ("Eje: Z", True),
        ("Component code = Z", True),
        ("IU.ANMO.00.BHZ 2020", True),
        ("Dip: -90", True),
        *[(title, True) for title in ("Kobe (V)", "Kobe [z]", "Kobe, V", "Kobe up", "Filtered UP")],
        *[(title, True) for title in ("Channel: 003 (vertical)", "Component: 000 vertical, up")],
        ("Zone: IV, V", False),
        ("Inclination: 90", False),
        ("Component: NS\nInclination: 0", False),
        ("Station: Vertientes", False),
    ],
)
def test_a_header_tells_the_direction(save, header, vertical):
    for data in (ONE, TWO, made.rows(NORTH, 8, "10.2f")):
        [record] = read_channels(save(f"{header}\n{data}"), **GAL)
        assert record.vertical == vertical


@pytest.mark.parametrize(
    ("name", "vertical"),
    [
        *[(name, True) for name in ("a-UP.txt", "a_ud.csv", "a.UD", "a_Z.txt", "a.HNZ.txt")],
        *[(name, True) for name in ("a vertical.txt", "ELCDWN.txt")],
        *[(name, True) for name in ("kobe-v.txt", "kobe (V).txt", "kobe_Up.txt", "kobe_ver.txt")],
        *[(name, True) for name in ("a_z.txt", "a_up.txt", "A_UP_acc.txt", "a_HNZ_2020.txt")],
        *[(name, False) for name in ("scaled-up.txt", "a_v2.txt", "cloud.txt", "convert.txt")],
    ],
)
def test_a_file_name_tells_the_direction(save, name, vertical):
    assert read_channels(save(ONE, name), **GAL)[0].vertical == vertical


@pytest.mark.parametrize("header", ["Inclination: 0", "CMPINC = 180.0", "Inclinación (°): 0"])
def test_an_inclination_that_may_be_vertical_warns(save, header):
    with pytest.warns(dp.DashpotWarning, match="may mean that the record is vertical"):
        dp.read_records(save(f"{header}\n{TWO}"), **GAL)


def test_three_channels_without_a_vertical_say_so(save):
    data = csv(TIME, NORTH, EAST, UP)
    with pytest.warns(dp.DashpotWarning, match="none is known to be vertical"):
        assert len(dp.read_records(save("t,a (gal),b (gal),c (gal)\n" + data))) == 3
    with pytest.raises(dp.InputError, match=r"none is known to be vertical.*Give column"):
        dp.read_records(save(data), units="gal")
    with pytest.warns(dp.DashpotWarning, match="chosen one is the weakest"):
        dp.read_records(save(data), units="gal", column=4)


def test_an_unused_channel_stays_out(save):
    text = made.renadic([("NS", NORTH), ("V", UP), ("EW", EAST), ("INTC", 0 * UP)])
    with pytest.warns(dp.DashpotWarning, match="INTC has no motion"):
        assert len(read_channels(save(text))) == 3


@pytest.mark.parametrize(
    ("headings", "row", "empty"),
    [
        ("time (s),NS,EW,UD", "{0},{1},,{1}", "'EW'"),
        ("time (s),NS,EW", "{0},{1},", "'EW'"),
        ("time (s),NS,EW", "{0},{1}", "'EW'"),
        ("time (s)\tEW\tNS", "{0}\t\t{1}", "'EW'"),
        ("time (s);acc;acc", "{0};{1};", "'acc'"),
        ("time,NS,EW\ns,gal,gal", "{0},{1},", "gal"),
        ("time (s),Kobe,Northridge", "{0},{1},", "'Northridge'"),
        ("time (s),acc,time (s),acc", "{0},{1},,", "'acc'"),
        ("time (s),NS,Remark", "{0},{1},checked", None),
        ("time (s),NS,,Station: Takatori", "{0},{1},,", None),
        ("Kobe,1995,Japan,NS\ntime (s),acc", "{0},{1}", None),
    ],
)
def test_an_empty_column_with_a_heading_is_named(save, recwarn, headings, row, empty):
    rows = "".join(row.format(*pair) + "\n" for pair in zip(TIME, NORTH, strict=True))
    [record] = dp.read_records(save(f"{headings}\n{rows}"), units="gal")
    assert record.acceleration == pytest.approx(NORTH / 100)
    named = [str(each.message) for each in recwarn if each.message.code == "empty-column"]
    assert [empty in message for message in named] == ([True] if empty else [])


# Quantities and units


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        (
            "CASE QUAKE\nFUNCTION  Joint7:  Joint 7  Displacement  UX\nTIME  FUNCTION",
            "displacement",
        ),
        ("Relative displacement of node 5", "displacement"),
        ("Desplazamiento del suelo", "displacement"),
        ("Temps Déplacement", "displacement"),
        ("t x_mm", "displacement"),
        ("地表位移时程", "displacement"),
        ("Einheit: mm", "displacement"),
        ("Kobe, ground velocity, NS", "velocity"),
        ("Zeit Geschwindigkeit", "velocity"),
        ("速度波形", "velocity"),
        ("Type: VEL", "velocity"),
        ("DISP", "displacement"),
        ("Values in cm", "displacement"),
        ("t x{mm}", "displacement"),
        ("t\tDisplacement from acc (cm)", "displacement"),
        ("t\tForce (kN)", "another quantity"),
        ("Amplitude: cm/s", "velocity"),
        ("Integrated from acceleration\nUnits: cm/sec", "velocity"),
        ("UNITS ARE SECONDS AND CM/SEC", "velocity"),
    ],
)
def test_labelled_velocity_and_displacement_are_refused(save, header, kind):
    with pytest.raises(dp.InputError, match=f"holds {kind}"):
        dp.read_records(save(f"{header}\n{TWO}"), **GAL)


@pytest.mark.parametrize(
    "header",
    [
        "Record with a velocity pulse",
        "Velocity pulse (acceleration record)",
        "Shear wave velocity 300 m/s",
        "Peak velocity (cm/s): 20",
        "Velocity: 20 cm/s",
        "For displacement-based design",
        "加速度波形",
        "가속도",
        "Clipped: no",
        "Homework problem 3",
        "Corrected so that final velocity and displacement are zero",
        "No problems found",
        "Site: saturated sand",
        "Free field, ground level",
        "Spikes removed",
        "Units: s",
    ],
)
def test_harmless_remarks_change_nothing(save, header):
    check(dp.read_records(save(f"{header}\n{TWO}"), **GAL), [NORTH])


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [
        ("Velocity (from accelerometer)", "utf-8"),
        ("Velocity (integrated acceleration)", "utf-8"),
        ("Velocity measured with an accelerometer", "utf-8"),
        *[("速度", encoding) for encoding in ("cp950", "cp936", "cp932")],
    ],
)
def test_velocity_is_refused_in_a_title_or_a_heading(save, code_page, heading, encoding):
    code_page(encoding)
    for text in (f"{heading}\n{ONE}", f"{heading}\n{TWO}", f"t,{heading}\n{csv(TIME, NORTH)}"):
        with pytest.raises(dp.InputError, match="holds velocity"):
            dp.read_records(save(text.encode(encoding)), **GAL)


@pytest.mark.parametrize(
    "heading",
    ["t,a, cm/s2", 't,"a, cm/s2"', "t, s,a, cm/s2", "t,acc,,Units:,gal", "t,gal,remarks"],
)
def test_cells_beyond_the_columns_are_read(save, heading):
    path = save(f"{heading}\n{csv(TIME, NORTH)}")
    check(dp.read_records(path), [NORTH])
    with pytest.raises(dp.InputError, match="but the file states"):
        dp.read_records(path, units="g")


def test_each_heading_keeps_the_unit_after_its_comma(save):
    path = save("t, ms,A, gal,UD, m/s2\n" + csv(1000 * TIME, NORTH, UP / 100))
    check(records := read_channels(path), [NORTH, UP])
    assert [record.vertical for record in records] == [False, True]
    with pytest.raises(dp.InputError, match="holds velocity"):
        dp.read_records(save("t,x, cm/s\n" + csv(TIME, NORTH)), **GAL)


def test_signs_of_another_quantity_warn_or_refuse(save):
    with pytest.warns(dp.DashpotWarning, match="header speaks of displacement"):
        dp.read_records(save("Displacement under the Kobe acceleration\n" + TWO), **GAL)
    with pytest.warns(dp.DashpotWarning, match="name speaks of velocity"):
        dp.read_records(save(TWO, "kobe_vel.txt"), **GAL)
    with pytest.raises(dp.InputError, match="extension, the file holds velocity"):
        dp.read_records(save(ONE, "KOBE.VT2"), **GAL)


@pytest.mark.parametrize(
    ("header", "size"),
    [
        ("UNITS ARE SECONDS AND G/10", G / 10),
        ("Units: g/100", G / 100),
        ("Units of 0.1 g", G / 10),
        ("Unit: 0.01 gal", 1e-4),
        ("Values in tenths of g", G / 10),
        ("Data in thousandths of a g", G / 1000),
        ("Acceleration as a fraction of g", G),
        ("Acceleration in percent of g", G / 100),
        ("time acc(1/10g)", G / 10),
        ("time\tacc in 1/10 g", G / 10),
        ("time\tacc (hundredths of g)", G / 100),
        ("time\tacc (10^-3 g)", G / 1000),
        ("time\tacc [10⁻³ g]", G / 1000),
        ("time\tacc [g/10]", G / 10),
        ("203 POINTS EQUALLY SPACED AT .020 SEC. (单位: CM/SEC/SEC)", 0.01),
        ("単位【gal】", 0.01),
        ("時間\t加速度gal", 0.01),
        ("Yksikkö: g", G),
        ("time\tacc (‰ g)", G / 1000),
        ("時間\t加速度(厘米/秒²)", 0.01),
        ("Einheit g", G),
        ("Unidades: m/seg/seg", 1),
        ("Aceleración en g", G),
        ("Kobe NS cm/s2", 0.01),
        ("#AmplitudeUnit:  gal. DCoffset(corr)", 0.01),
        ("Max = 0.3 g   Units: mm/s2", 0.001),
        ("Escala completa (g): 2\nUnidades: gal", 0.01),
    ],
)
def test_a_stated_unit_is_found(save, header, size):
    path = save(f"{header}\n{columns(TIME, NORTH / 100 / size)}")
    check(dp.read_records(path), [NORTH])
    with pytest.raises(dp.InputError, match="but the file states"):
        dp.read_records(path, units="ft/s2")


@pytest.mark.parametrize(
    "header",
    [
        "Scaled to 0.1 g",
        "g = 9.81 m/s2",
        "PGA: 0.3 (g)",
        "最大加速度(gal): 341",
        "Trigger level (gal) 2",
        "Station: G",
        "Network: MG",
        "Building G",
        "Author: G. Smith",
        "Gal Oya dam",
        "time\tKobe (0.1 g)",
        "time\tacc_cm_s2",
    ],
)
def test_other_units_are_not_those_of_the_data(save, header):
    with pytest.raises(dp.InputError, match="does not state its units"):
        dp.read_records(save(f"{header}\n{TWO}"))


@pytest.mark.parametrize(
    "header", ["Tasa de muestreo: 50.0 muestras/seg", "Zeitschritt: 0,02 s", "采样频率：50Hz"]
)
def test_the_step_in_other_languages(save, header):
    check(dp.read_records(save(f"{header}\n{ONE}"), units="gal"), [NORTH])


@pytest.mark.parametrize(
    ("header", "dt"),
    [("dt = 20 (ms)", DT), ("Time step: 0.5 [ms]", 0.0005), ("dt = 0.02 (s), 5 (five)", DT)],
)
def test_the_unit_of_a_step_may_follow_in_brackets(save, header, dt):
    [record] = dp.read_records(save(f"{header}\n{ONE}"), units="gal")
    assert record.dt == dt


def test_thousands_in_a_header(save):
    with pytest.raises(dp.InputError, match="does not state its time step"):
        dp.read_records(save(f"Sampling rate: 1,000 Hz\n{ONE}"), units="gal")
    assert dp.read_records(save(f"NPTS = 1,015\n{5 * ONE}"), **GAL)[0].npts == 1015


def test_milliseconds_in_other_languages(save):
    check(dp.read_records(save("Время (мс),acc (gal)\n" + csv(1000 * TIME, NORTH))), [NORTH])


@pytest.mark.parametrize(
    "header", ["Einheit: Zehntel g", "décimas de g", "t\tacc (cm/sq.sec)", "t\tacc (伽)"]
)
def test_a_unit_that_is_not_understood_warns(save, header):
    with pytest.warns(dp.DashpotWarning, match="is not understood"):
        dp.read_records(save(f"{header}\n{TWO}"), **GAL)


def test_too_long_a_header_names_the_limit(save):
    check(dp.read_records(save("#\n" * 2000 + TWO), **GAL), [NORTH])
    for lines in (2001, 2500):
        with pytest.raises(dp.InputError, match="limit of 2,000 lines"):
            dp.read_records(save("# a remark\n" * lines + TWO), **GAL)


# Cautions


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (made.cosmos(flags=(10, 0)), "on a structure.*building"),
        (made.cosmos(flags=(4, 2)), "has a problem"),
        (made.smc(flags=(0, 3)), "on a structure.*dam"),
        (made.smc(flags=(1, -32768)), "has a problem"),
        (made.smc(comment="|The trace is clipped at 4 s"), "has a problem.*clipped"),
        (made.csmip().replace("90 Deg\nPeak", "90 Deg  Location: Roof\nPeak"), "structure.*Roof"),
        (made.esm().replace("USER5: ", "LATE/NORMAL_TRIGGERED: LT"), "has a problem"),
        (made.esm().replace("USER5: ", "SENSOR_DEPTH_M: 35.0"), "borehole"),
        (made.unam(quality="REGISTRO DIGITAL INCOMPLETO"), "has a problem"),
        (made.unam(count=N - 2), "header gives 201 samples, but 203"),
        ("Units: gal\nSensor on the 7th floor\n" + TWO, "on a structure"),
        ("Units: gal\nLocation: bridge, pier 2\n" + TWO, "on a structure"),
        ("Units: gal\nStandort: Dach\n" + TWO, "on a structure"),
        ("Units: gal\nInstalled on bridge pier\n" + TWO, "on a structure"),
        ("Units: gal\nQuality flag: poor\n" + TWO, "has a problem"),
        ("time,Roof acc (gal)\n" + csv(TIME, NORTH), "on a structure"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_sensor_on_a_structure_or_a_flagged_problem_warns(save, content, warning):
    with pytest.warns(dp.DashpotWarning, match=warning):
        read_channels(save(content))


def test_agency_files_that_are_cut_or_inconsistent(save):
    with pytest.raises(dp.InputError, match="cut short"):
        read_channels(save(made.unam(count=N + 1)))
    with pytest.raises(dp.InputError, match="length and the time step do not agree"):
        read_channels(save(made.bhrc().replace("DURATION = 4.060", "DURATION = 8.120")))
    with pytest.raises(dp.InputError, match="unevenly spaced"):
        read_channels(save(made.renadic().replace(" 99.000", " 99.009")))
    with pytest.warns(dp.DashpotWarning, match="duration of 4.06 s, but the data last 3.06 s"):
        read_channels(save("\n".join(made.taiwan().splitlines()[:-50])))


def test_cosmos_may_close_as_csmip_does(save):
    text = made.cosmos().replace("End-of-data for", "/&  -----  End of data for")
    assert read_channels(save(text))[0].npts == N


def test_free_text_that_is_cut_short_warns(save):
    time = np.arange(1000) * DT
    quake = 100 * np.sin(9 * time) * time**2 * np.exp(-time / 2)
    whole, cut = made.rows(quake, 1, ".4f"), made.rows(quake[:300], 1, ".4f")
    dp.read_records(save(whole), **GAL)
    with pytest.warns(dp.DashpotWarning, match="ends during strong shaking"):
        dp.read_records(save(cut), **GAL)
    dp.read_records(save("NPTS = 300\n" + cut), **GAL)
    with pytest.warns(dp.DashpotWarning, match="last number is shorter"):
        dp.read_records(save(whole[:-3]), **GAL)


@pytest.mark.parametrize(
    ("content", "event", "station", "component"),
    [
        (made.peer(), "Quake, 1/2/2003", "Dam (upper left)", "090"),
        (made.knet(), "2003/01/02 03:04:00", "ABC001", "N-S"),
        (made.esm(), "12", None, "HNE"),
        (made.itaca(), "2003-01-02 03:04:05", "1 / Nowhere", "WE"),
        (made.renadic(), "SOUTH 2003", "HILL S/N 1", "CHAN 1: L"),
        (made.bhrc(), "2003/01/02 03:04:05", "Old Town", "L1"),
        (made.unam(), "2003/01/02", "AB01", "V"),
        (made.taiwan(), "2003/01/02-03:04:05", "ABC001", "U(+)"),
        ("Event: Kobe\nStation: Pier  Component: ns\nUnits: gal\n" + TWO, "Kobe", "Pier", "NS"),
        ("Units: gal\n" + TWO, None, None, None),
    ],
    ids=lambda value: "",
)
def test_event_station_and_component_are_kept(save, content, event, station, component):
    record = read_channels(save(content))[0].scaled(2)
    assert (record.event, record.station, record.channel) == (event, station, component)


def test_lines_below_the_numbers_count_too(save):
    check(dp.read_records(save(TWO + "Units: gal\n")), [NORTH])
    with pytest.raises(dp.InputError, match="holds velocity"):
        dp.read_records(save(TWO + "Values are in cm/s\n"), **GAL)


def test_the_name_of_a_sheet_counts_too(save):
    table = list(zip(TIME, NORTH, strict=True))
    path = save(made.workbook(X=table, Y=table, Z=table, Velocity=table))
    with pytest.warns(dp.DashpotWarning, match='"Velocity" was skipped'):
        assert [r.vertical for r in read_channels(path, units="gal")] == [False, False, True]
