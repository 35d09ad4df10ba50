import pytest

from dashpot import InputError
from dashpot._read.text import read_bytes, read_text

TEXT = 'name = "Bürohaus"\npga = "3 m/s²"\n'


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "utf-32-le",
        "utf-32-be",
        "cp1252",
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_endings(tmp_path, monkeypatch, encoding, ending):
    monkeypatch.setattr("locale.getencoding", lambda: "utf-8")
    path = tmp_path / "a"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("时间间隔和加速度记录，适合于二类场地土", "gbk"),
        ("東京都の事務所ビルで観測された地震の記録です", "cp932"),
        ("Запись ускорения грунта при землетрясении", "cp1251"),
    ],
)
def test_other_scripts_in_the_code_page_of_the_machine(tmp_path, monkeypatch, text, encoding):
    monkeypatch.setattr("locale.getencoding", lambda: encoding)
    path = tmp_path / "a"
    path.write_bytes(f"# {text}\n1 2\n".encode(encoding))
    assert read_text(path) == f"# {text}\n1 2\n"


def test_the_code_page_of_the_machine_comes_first(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1254")
    path = tmp_path / "a"
    path.write_bytes("Muğla".encode("cp1254"))
    assert read_text(path) == "Muğla"


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"\x89PNG\0\0\0\rIHDR", "not a text file"), (TEXT.encode("utf-16")[:-1], "cut short")],
)
def test_what_is_not_text(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a")


def test_missing_folder_and_too_large(tmp_path):
    (tmp_path / "a").write_bytes(b"12345")
    assert read_bytes(tmp_path / "a", 5) == b"12345"
    for name, message in [("a", "over the limit"), ("b", "no such file"), (".", "is a folder")]:
        with pytest.raises(InputError, match=message):
            read_bytes(tmp_path / name, 4)
