"""USGS SMC: 11 lines of text, 48 integers, 50 reals, comments, then the data in cm/s²."""

from dashpot._read.records.channel import Channel, damaged, not_acceleration, other_quantity, uneven
from dashpot._read.records.fields import Document
from dashpot._read.records.words import ON_STRUCTURE, PROBLEM, caution

_TITLE = r"^ {0,3}[0-9] +(unknown|(?:un)?corrected accelerogram|velocity|displacement|.*spectr.*)"
_INTEGERS = r"^(?:(?:[ \t]+-?[0-9]{1,9}){8}[ \t]*\n+){6}"
_NO_INTEGER = -32768
_NO_REAL = 1e38  # written as 1.7E+38
# Places in the headers, counted from 1 as the format's description counts them.
_ANGLE_FROM_UP, _COMMENTS, _COUNT, _PROBLEM, _STRUCTURE, _PRECISION = 13, 16, 17, 18, 19, 47
_RATE, _LARGEST, _SMALLEST = 2, 30, 32
_STRUCTURES = {1: "building", 2: "bridge", 3: "dam", 4: "other"}


def matches(file: Document) -> bool:
    """Whether the file is in this format."""
    if not file.find(str(_NO_INTEGER), end=3000):
        return False
    return bool(file.find(_TITLE, end=300) or file.find(_INTEGERS + r".*E\+0?3[89]", end=3000))


def read(file: Document) -> list[Channel]:
    """The file's one component."""
    typed = file.find(_TITLE, end=300)
    title = typed[1].lower() if typed else file.text[:80].partition("\n")[0].lower()
    if kind := other_quantity(title):
        raise not_acceleration(file.path, kind, "this SMC file")
    header = file.need("its 48 integers", _INTEGERS)
    integers = dict(enumerate(map(int, header[0].split()), 1))
    comments = file.skip_lines(header.end(), 10)
    reals = dict(enumerate(file.numbers(header.end(), comments, width=15).tolist(), 1))
    if len(reals) != 50:
        raise damaged(file.place(header.end()), "the header lacks its 50 real values")
    start = file.skip_lines(comments, integers[_COMMENTS])

    notes: tuple[str, ...] = ()
    if "accel" not in title:
        # Converted files have the type UNKNOWN, and quote the title of their source.
        quoted = file.find(r"(\w{1,20}) time (?:series|history)", comments, start)
        if quoted and (kind := other_quantity(quoted[1])):
            raise not_acceleration(file.path, kind, "this SMC file")
        if not quoted or "accel" not in quoted[1].lower():
            notes = ("the SMC data type is unknown. It is read as acceleration in cm/s2.",)
    if not 0 < reals[_RATE] < _NO_REAL:
        raise uneven(file.path, "this SMC file has pairs of time and value, and no sampling rate")

    if structure := _STRUCTURES.get(integers[_STRUCTURE]):
        notes += (caution(ON_STRUCTURE, f"structure type {structure}"),)
    if integers[_PROBLEM] == 1:
        notes += (caution(PROBLEM, "the problem flag is set"),)
    peaks = [abs(reals[place]) for place in (_LARGEST, _SMALLEST)]
    return [
        Channel(
            file.samples(start, integers[_COUNT], 14 if integers[_PRECISION] == 8 else 10),
            dt=1 / reals[_RATE],
            units=(0.01,),
            label=file.entry(r"component *= *(\S*\w\S*)", end=header.start()) or None,
            vertical=integers[_ANGLE_FROM_UP] in (0, 180),
            header=file.text[: header.start()] + file.text[comments:start],
            event=file.entry(r"^ *([12][0-9]{3} +[0-9]+ +[0-9]+ .*)", end=header.start()),
            peak=0.01 * max(peaks) if max(peaks) < _NO_REAL else None,
            notes=notes,
        )
    ]
