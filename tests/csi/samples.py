"""Our two text models, and copies of them with changes."""

from pathlib import Path

from dashpot._base.cautions import gathering
from dashpot._csi.read import read_model

OFFICE = Path(__file__).parents[2] / "examples" / "imported" / "office.e2k"
FRAME = Path(__file__).with_name("frame.s2k")


def changed(sample, folder, *lines, swap=()):
    """A copy with `lines` added before its end, and with each pair in `swap` replaced."""
    text = sample.read_text("utf-8")
    for old, new in dict(swap).items():
        assert old in text
        text = text.replace(old, new)
    end = "  END\n" if sample == OFFICE else "END TABLE DATA"
    path = folder / sample.name
    path.write_text(text.replace(end, "".join(f"{line}\n" for line in lines) + end), "utf-8")
    return path


def read(path, sections=None):
    with gathering():
        return read_model(path, sections)


def named(parts, name):
    return next(part for part in parts if part.name == name)
