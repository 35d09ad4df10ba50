"""Numbers and lists as words for a sentence."""

from collections.abc import Collection, Iterable


def listed(words: Iterable[object], most: int = 6) -> str:
    """Such as "1, 2 and 3". Past `most` entries, the rest are only counted."""
    items = [str(word) for word in words]
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} more"]
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def _plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """Such as "1 record" or "7 records"."""
    return f"{count:,} {_plural(noun, count)}"


def named(noun: str, names: Collection[object], most: int = 6) -> str:
    """Such as "line A" or "lines A and B"."""
    return f"{_plural(noun, len(names))} {listed(names, most)}"


def ranges(numbers: Iterable[int]) -> str:
    """Such as "1 to 4, 7"."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(
        f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs
    )


def storeys_named(storeys: Iterable[int]) -> str:
    """Such as "storey 2" or "storeys 1 to 4, 7"."""
    numbers = set(storeys)
    return (
        named("storey", sorted(numbers)) if len(numbers) in (1, 2) else f"storeys {ranges(numbers)}"
    )
