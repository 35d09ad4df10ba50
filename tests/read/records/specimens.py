"""Small files in every format, laid out as the agencies lay theirs out, from one known motion."""

import io

import numpy as np
import scipy.io
import xlsxwriter

G = 9.80665
DT = 0.02
TIME = np.arange(203) * DT
# In cm/s², and large enough for neighbouring fields to touch.
NORTH = np.round(310 * np.sin(7 * TIME + 0.3) * np.cos(1.9 * TIME), 2)
EAST = np.round(220 * np.sin(11 * TIME + 2), 2)
UP = np.round(-130 * np.cos(17 * TIME), 2)
N = TIME.size


def rows(values, per_row, form):
    fields = [format(value, form) for value in values]
    return "".join("".join(fields[i : i + per_row]) + "\n" for i in range(0, len(fields), per_row))


def columns(*series, separator=" "):
    return "".join(
        separator.join(f"{v:.10g}" for v in row) + "\n" for row in zip(*series, strict=True)
    )


def peer(component="090", quantity="ACCELERATION", unit="G", size=None, values=NORTH / 100 / G):
    size = size or f"NPTS= {len(values):6d}, DT=   .0200 SEC,"
    return (
        f"PEER NGA STRONG MOTION DATABASE RECORD\nQuake, 1/2/2003, Dam (upper left), {component}\n"
        f"{quantity} TIME SERIES IN UNITS OF {unit}\n{size}\n{rows(values, 5, '15.7E')}"
    )


def knet(direction="N-S"):
    counts = np.round((NORTH[:200] - NORTH[:200].mean()) * 8000 - 54321).astype(int)
    entries = {
        "Origin Time": "2003/01/02 03:04:00",
        "Lat.": "35.0",
        "Long.": "139.0",
        "Depth. (km)": "10",
        "Mag.": "6.0",
        "Station Code": "ABC001",
        "Station Lat.": "35.1",
        "Station Long.": "139.1",
        "Station Height(m)": "5",
        "Record Time": "2003/01/02 03:04:20",
        "Sampling Freq(Hz)": "50Hz",
        "Duration Time(s)": "4",
        "Dir.": direction,
        "Scale Factor": "1000(gal)/8000000",
        "Max. Acc. (gal)": f"{np.abs(NORTH[:200] - NORTH[:200].mean()).max():.3f}",
        "Last Correction": "2003/01/02 03:00:00",
        "Memo.": "",
    }
    data = rows([f"{count:8d} " for count in counts], 8, "")
    return "".join(f"{key:18}{value}\n" for key, value in entries.items()) + data


def esm(stream="STREAM: HNE", kind="ACCELERATION", units="cm/s^2"):
    return (
        f"EVENT_NAME: MADE_UP\nEVENT_ID: 12\nMAGNITUDE_W: \nSAMPLING_INTERVAL_S: 0.020000\n"
        f"NDATA: {N}\n{stream}\nUNITS: {units}\nPGA_CM/S^2: {np.abs(NORTH).max()}\n"
        f"DATA_TYPE: {kind}\nUSER5: \n{rows(NORTH, 1, '.6f')}"
    )


def itaca(title="Accelaration time series in m/s/s"):
    return (
        "Event Date & Time             : 2003-01-02 03:04:05\n"
        "Station Code / Name           : 1 / Nowhere\nOrientation                   : WE\n"
        f"Time Increment (s)            : 0.02\nNumber of Data                : {N}\n"
        f"{title}\n{rows(NORTH / 100, 5, '14.7E')}"
    )


def afad():
    return (
        "STRONG GROUND MOTION RECORDS OF TURKIYE\nPLACE                   : NOWHERE\n"
        f"NUMBER OF DATA          : {N}\nSAMPLING INTERVAL (sec) : 0.02\n"
        f"RAW PGA VALUES (gal)    : (N-S) {np.abs(NORTH).max()} (E-W) 220.0 (U-D) 130.0\n"
        "       N-S          E-W          U-D\n"
        + rows(np.column_stack([NORTH, EAST, UP]).ravel(), 3, "13.6f")
    )


def csmip(dt=DT):
    text = ""
    reals = np.zeros(100)
    reals[60] = dt
    for number, (name, values) in enumerate(
        [("360 Deg", NORTH), (" Up", UP), (" 90 Deg", EAST)], 1
    ):
        text += (
            f"Corrected accelerogram   00000-A0000-03002.01   Chan  {number}: {name}     from\n"
            f"Uncorrected Accelerogram Data\nChan  {number}: {name}\n"
            f"Peak acceleration = {np.abs(values).max():9.3f}    cm/sec/sec  at    1.000   sec.\n"
            f"{rows([0] * 100, 16, '5d')}{rows(reals, 8, '10.7f')}"
        )
        for kind, unit, factor in [("accel", "cm/sec2", 1), ("veloc", "cm/sec", 0.1)]:
            text += f"{N:6d} points of {kind} data equally spaced at {dt:5.3f} sec, in {unit}. "
            text += "(8f10.5)\n" + rows(values * factor, 8, "10.5f")
        text += f"/&  ----------  End of data for channel  {number}  ----------\n"
    return text


def csmip_volume_1():
    return (
        "Uncorrected Accelerogram Data             Processed: 01/02/03\nChan  1:  90 Deg\n"
        f"{N:6d} Accelerogram points at  50 pts/sec in units of g.       Format: (8f9.6)\n"
        f"{rows(NORTH / 100 / G, 8, '9.6f')}/&  ---  End of Data for Station Channel   1  ---\n"
    )


def older_volume_1(title, name, step, data):
    """The Caltech layout that RENADIC and BHRC keep."""
    reals = np.zeros(50)
    reals[8] = 1 / DT
    return (
        f"{title}\n{name}\nINSTR PERIOD = 0.0400 SEC,  DAMPING =0.7000\n"
        f"NO. OF POINTS = {N:6d}  {step}\n"
        f"{rows([0] * 100, 16, '5d')}{rows(reals, 8, '10.3f')}{data}/&\n"
    )


def renadic(channels=(("L", NORTH), ("V", UP), ("T", EAST))):
    return "".join(
        older_volume_1(
            "UNCORRECTED ACCELEROGRAM DATA\nSOUTH 2003\n01/02/2003 3:04:05 (GMT)",
            f"STATION NO.   33.000S   70.000W\nHILL S/N 1\nCHAN  {number}: {name}   (STA CHN:  1)",
            f"RECORD LENGTH = {N * DT:.3f} SEC\nUNITS OF UNCOR ACCEL ARE SEC AND G/10.     "
            f"MAX  = {np.abs(values).max() / 100 / G:.3f} G, AT  1.000 SEC",
            # From 100 s on, each time touches the value before it.
            rows(np.column_stack([98 + TIME, values / 10 / G]).ravel(), 10, "7.3f"),
        )
        for number, (name, values) in enumerate(channels, 1)
    )


def bhrc():
    return "".join(
        older_volume_1(
            "* VOL1DS FILE:  0001/01\nOrigin Time : 2003/01/02   03:04:05",
            f"COMP {name}\nOld Town        Station   38.000 N 47.000 E   Azimuth L 352   T 82",
            f"DURATION = {N * DT:.3f}\nUNITS ARE SECONDS AND G/10\n",
            rows(values / 10 / G, 10, "13.5E"),
        )
        for name, values in [("L1", NORTH), ("V2", UP), ("T3", EAST)]
    )


def unam(count=N, quality="REGISTRO DIGITAL COMPLETO"):
    rule = "---------+" * 8
    return (
        "ARCHIVO ESTANDAR DE ACELERACION:\nCLAVE DE LA ESTACION : AB01\n"
        "ESC. COMPLETA DE SENSORES, C1-C6, (g)  : /2/2/2\n"
        "INTERVALO DE MUESTREO, C1-C6 (s)       : /0.02/0.02/0.02\n"
        "INTERVALO DE MUESTREO, C7-C12 (s)      :\nFECHA DEL SISMO [GMT] : 2003/01/02\n"
        f"DURACION DEL REGISTRO (s), C1-C6       : /4.06/4.06/4.06\n"
        f"NUM. TOTAL DE MUESTRAS, C1-C6          : /{count}/{count}/{count}\n"
        f"ACEL. MAX.(Gal), C1-C6                 : /-130/{np.abs(NORTH).max()}/220\n"
        f"UNIDADES DE LOS DATOS : Gal (cm/s/s)\nCALIDAD DEL ACELEROGRAMA:\n{quality}\n"
        f"DATOS DE ACELERACION:\n{rule}\n   CANAL-1   CANAL-2   CANAL-3\n"
        f"         V      N00E      N90E\n{rule}\n"
        + rows(np.column_stack([UP, NORTH, EAST]).ravel(), 3, "10.3f")
    )


def taiwan():
    return (
        "#Origin Time(GMT+08): 2003/01/02-03:04:05\n#StationCode: ABC001\n"
        "#StationLatitude(N): 22.381\n#RecordLength(sec): 4.06\n#SampleRate(Hz): 50\n"
        "#AmplitudeUnit:  gal. DCoffset(corr)\n#AmplitudeMAX. U:  130.000~ -130.000\n"
        "#DataSequence: Time U(+); N(+); E(+)\n#Data: 4F10.3\n"
        + rows(np.column_stack([TIME, UP, NORTH, EAST]).ravel(), 4, "10.3f")
    )


def smc(
    title="2 CORRECTED ACCELEROGRAM",
    angle=90,
    rate=50.0,
    comment="|",
    precise=False,
    flags=(-32768, -32768),
):
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[17:19] = flags
    integers[12], integers[15], integers[16], reals[1] = angle, 2, N, rate
    integers[46] = 8 if precise else -32768
    short = [f"{value:11.4E}".replace("E+0", "E+").replace("E-0", "E-") for value in NORTH]
    return (
        f"{title}\n" + "*\n" * 10 + rows(integers, 8, "10d") + rows(reals, 5, "15.7E")
        + f"|\n{comment}\n" + (rows(NORTH, 5, "14.7E") if precise else rows(short, 8, ""))
    )  # fmt: skip


def cosmos(
    title="Corrected acceleration", azimuth=90, code=4, unit="cm/sec2", values=NORTH, flags=(4, 0)
):
    integers, reals = [-999] * 100, [-999.0] * 100
    integers[18], integers[75] = flags
    integers[:3], integers[53] = [2, 1, code], azimuth
    reals[33], reals[61] = 0.01, 20.0  # the recorder's step is not that of the data
    return (
        f"{title:26}(Format v01.20 with 13 text lines)\n" + "Made up\n" * 11
        + "Values used when parameter or data value is unknown/unspecified:   -999, -999.0\n"
        + " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        + rows(integers, 10, "8d")
        + " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
        + rows(reals, 6, "13.6f")
        + '   1 Comment line(s) follow, each starting with a "|":\n| A comment\n'
        + f"{N:8d} acceleration pts, approx   4 secs, units={unit}({code:02d}),Format=(8F9.5)\n"
        + rows([f"{value:9.5f}"[:9] for value in values], 8, "")
        + "End-of-data for Chan  1 acceleration\n"
    )  # fmt: skip


def geonet(corrected=True):
    text = ""
    for name, values in [("N10E", NORTH), ("N80W", EAST), ("Up", UP)]:
        integers, reals = [0] * 40, [0.0] * 60
        integers[33:36], reals[25] = [N, N * corrected, N * corrected], DT
        text += (
            f"{'Corrected' if corrected else 'Uncorrected'} accelerogram ABCD GNS Science\n"
            "Site ABCD\n" + "Made up\n" * 6 + "Epicentre  42 00 00S 173 00 00E\n" + "-\n" * 3
            + f"Component {name}\nAcceleration:  peak {10 * np.abs(values).max():8.1f} mm/s/s\n"
            + f"Velocity:\nDisplacement:\n{rows(integers, 10, '8d')}{rows(reals, 10, '8.4f')}"
            + rows(10 * values, 10, "8.2f") + rows(values, 10, "8.2f") * (2 * corrected)
        )  # fmt: skip
    return text


def matlab(compress=False, **variables):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables, do_compression=compress)
    return b"MATLAB 5.0 MAT-file".ljust(116) + buffer.getvalue()[116:]


def workbook(corner=(0, 0), **sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        book.set_properties({"created": np.datetime64("2003-01-02T00:00").item()})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(table):
                sheet.write_row(corner[0] + index, corner[1], row)
    return buffer.getvalue()


TABLE = [["Time (s)", "Acceleration (cm/s²)"], *zip(TIME, NORTH, strict=True)]
TEXT = {
    "peer": (peer(), [NORTH]),
    "peer-west1": (peer(size=f"{N}    0.0200    NPTS, DT"), [NORTH]),
    "knet": (knet(), [NORTH[:200] - NORTH[:200].mean()]),
    "esm": (esm(), [NORTH]),
    "itaca": (itaca(), [NORTH]),
    "afad": (afad(), [NORTH, EAST, UP]),
    "csmip": (csmip(), [NORTH, UP, EAST]),
    "csmip-v1": (csmip_volume_1(), [NORTH]),
    "smc": (smc(), [NORTH]),
    "smc-precise": (smc(precise=True), [NORTH]),
    "cosmos": (cosmos() + cosmos("Velocity data") + cosmos(azimuth=400, values=UP), [NORTH, UP]),
    "geonet": (geonet(), [NORTH, EAST, UP]),
    "geonet-v1a": (geonet(corrected=False), [NORTH, EAST, UP]),
    "renadic": (renadic(), [NORTH, UP, EAST]),
    "bhrc": (bhrc(), [NORTH, UP, EAST]),
    "unam": (unam(), [UP, NORTH, EAST]),
    "taiwan": (taiwan(), [UP, NORTH, EAST]),
    "csv": ("Time (s),Acceleration (cm/s²)\n" + columns(TIME, NORTH, separator=","), [NORTH]),
    "wrapped": ("Time step: 0.02 s\nUnits: gal\n" + rows(NORTH, 8, "10.2f"), [NORTH]),
}
"""By format: the file's text, and its channels in cm/s²."""
BINARY = {
    "matlab": (matlab(acc=NORTH, dt=DT, units="cm/s^2"), [NORTH]),
    "matlab-zipped": (matlab(True, eq={"t": TIME, "acc_gal": NORTH}), [NORTH]),
    "excel": (workbook(Motion=TABLE), [NORTH]),
}
ALL = {name: (text.encode(), series) for name, (text, series) in TEXT.items()} | BINARY
