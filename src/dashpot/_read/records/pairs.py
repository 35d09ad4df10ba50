"""Joining records into pairs, and doubting two that do not seem to belong together."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dashpot._base.cautions import note_caution
from dashpot._base.errors import InputError
from dashpot._base.words import listed
from dashpot._motion.motion import RecordPair
from dashpot._motion.record import Record
from dashpot._read.vocabulary import folded

_WARNINGS_IN_FULL = 5
# Sensors are set at right angles to within a few degrees.
_ANGLE_TOLERANCE = 5.0
# Two bare numbers that are both below this are more likely channel numbers than azimuths.
_LEAST_AZIMUTH = 45
# Two components of one motion are never this closely correlated.
_SAME_SAMPLES = 0.9999
_REMEDY = "Files are paired two by two: list the two components of each record together."


def paired(records: Sequence[Record], measure: str) -> tuple[RecordPair, ...]:
    """The records two by two, in order. A file's own two channels always stay together."""
    channels = {(record.source, record.channel, record.pga) for record in records}
    counts = Counter(file for file, *_ in channels)
    several = {r.source: counts[r.source] for r in records if r.source and counts[r.source] > 1}
    for file, count in several.items():
        if count % 2:
            raise InputError(
                f"{file}: its {count} horizontal channels cannot make pairs. Head a vertical "
                'column "UD", or save the two horizontal channels in a file of their own.'
            )
        if count > 2:
            message = f"{file}: its {count} channels are paired two by two. Check their order."
            note_caution("paired-by-order", message)
    twos = list(zip(records[::2], records[1::2], strict=False))
    for first, second in twos:
        if first.source != second.source and second.source in several:
            raise InputError(
                f"{first.name} has no second component: the next file, {second.source}, holds a "
                f"pair of its own. {_REMEDY}"
            )
    doubts = [(a.name, b.name, why) for a, b in twos if (why := _why_not_a_pair(a, b))]
    if len(records) % 2:
        # Every pair after the missing file is shifted, so the first doubt shows where it is.
        lone = doubts[0][0] if doubts else records[-1].name
        raise InputError(
            f"pairs needs an even number of horizontal components, not {len(records)}: {lone} "
            "seems to lack its second one. Add that file, or leave this one out."
        )
    pairs = tuple(RecordPair(first, second, measure=measure) for first, second in twos)
    for one, other, why in doubts[:_WARNINGS_IN_FULL]:
        note_caution(
            "doubtful-pair", f"{one} and {other} do not seem to be a pair: {why}. {_REMEDY}"
        )
    if rest := [f"{one} with {other}" for one, other, _ in doubts[_WARNINGS_IN_FULL:]]:
        note_caution("doubtful-pair", f"Nor do these seem to be pairs: {listed(rest)}.")
    return pairs


def _why_not_a_pair(first: Record, second: Record) -> str:
    """What shows that two records are not the components of one motion, or else ""."""
    if first.source is None or first.source != second.source:
        for fact, one, other in (
            ("events", first.event, second.event),
            ("stations", first.station, second.station),
            ("PEER numbers", _peer_number(first), _peer_number(second)),
        ):
            if one and other and not _same_name(one, other):
                return f'their {fact} are "{one:.60}" and "{other:.60}"'
    if _same_samples(first, second):
        return "they hold the same motion"
    if not (first.channel and second.channel):
        return ""
    if first.source != second.source and _same_name(first.channel, second.channel):
        return f'both are the component "{first.channel:.60}"'
    a, b = _azimuth(first.channel), _azimuth(second.channel)
    if a is None or b is None:
        return ""
    if (first.channel + second.channel).isdigit() and max(a, b) < _LEAST_AZIMUTH:
        return ""
    if abs((a - b) % 180 - 90) > _ANGLE_TOLERANCE:
        return f'their directions, "{first.channel}" and "{second.channel}", are not 90° apart'
    return ""


def _same_name(one: str, other: str) -> bool:
    return re.sub(r"\W", "", folded(one)) == re.sub(r"\W", "", folded(other))


def _peer_number(record: Record) -> str | None:
    """The record sequence number with which PEER starts its files' names."""
    found = re.match(r"(?i)(?:RSN|NGA)[ _-]?(?:no_)?0*([0-9]+)", record.name)
    return found[1] if found else None


def _same_samples(first: Record, second: Record) -> bool:
    """Whether one is the other, but for a factor and rounding."""
    count = min(first.npts, second.npts)
    one, other = first.acceleration[:count], second.acceleration[:count]
    return bool(abs(one @ other) > _SAME_SAMPLES * np.linalg.norm(one) * np.linalg.norm(other))


def _azimuth(channel: str) -> float | None:
    """Degrees from north, up to a half turn, of a name such as "090", "N28W", "E-W" or "HNE"."""
    name = channel.strip().upper()
    if found := re.fullmatch(r"([0-9]{1,3})|.*?\b([0-9]{1,3}) ?DEG\w*", name):
        return float(found[1] or found[2])
    if found := re.fullmatch(r"([NS]) ?([0-9]{1,2}) ?([EW])", name):
        return float(found[2]) * (1 if found[1] + found[3] in ("NE", "SW") else -1)
    if found := re.fullmatch(r"(?:[HB][NLG])?(?:(N|N-?S|S-?N)|E|E-?W|W-?E)", name):
        return 0.0 if found[1] else 90.0
    return None
