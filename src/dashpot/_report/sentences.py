"""Saying each sentence once. Results bring their own notes, and many of them share some."""

import re
from collections.abc import Sequence

_BETWEEN_SENTENCES = re.compile(r"(?<=[^.\s]\.) (?=[A-Z`\"])")


def unsaid(text: str, said: set[str]) -> str:
    """The text without the sentences that have been `said`. Its others are added to those."""
    new = [each for each in dict.fromkeys(_BETWEEN_SENTENCES.split(text)) if each not in said]
    said.update(new)
    return " ".join(new)


def apart(texts: Sequence[str]) -> tuple[list[str], str]:
    """What each text has of its own, and the sentences that all of them have."""
    split = [_BETWEEN_SENTENCES.split(text) for text in texts]
    shared = [each for each in split[0] if all(each in other for other in split)]
    return [unsaid(text, set(shared)) for text in texts], " ".join(shared)
