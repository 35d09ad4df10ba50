"""Words that say what the numbers are must not be lost, or the numbers are read wrongly."""

import pytest
from numpy.testing import assert_allclose

import dashpot as dp

SAMPLES = "".join(f"{n / 100},{(n * 7 % 13 - 6) / 8}\n" for n in range(200))


def test_a_matrix_with_floors_named_in_words_follows_them(tmp_path):
    (tmp_path / "k.csv").write_text("Third,7e7,-3e7,0\nSecond,-3e7,8e7,-5e7\nFirst,0,-5e7,11e7\n")
    (tmp_path / "p.toml").write_text(
        '[building]\nmass = [7e4, 5e4, 3e4]\nheight = 3\nstiffness_matrix = "k.csv"\n'
        'damping = { model = "none" }\n'
    )
    matrix = dp.load_project(tmp_path / "p.toml").building.stiffness_matrix
    assert_allclose(matrix.diagonal(), [11e7, 8e7, 7e7])


@pytest.mark.filterwarnings("ignore:.*its encoding was guessed")
@pytest.mark.parametrize(
    ("heading", "encoding", "message"),
    [
        ("Время (с),Ускорение (см/с2)", "cp1251", "the file states cm/s2|UTF-8"),
        ("время,скорость", "cp1251", "holds velocity|UTF-8"),
        ("시간,속도", "cp949", "holds velocity|UTF-8"),
        ("時間,位移", "big5", "holds displacement|UTF-8"),
    ],
)
def test_a_heading_in_a_code_page_is_obeyed_or_refused(tmp_path, heading, encoding, message):
    (tmp_path / "r.csv").write_bytes(f"{heading}\n{SAMPLES}".encode(encoding))
    with pytest.raises(dp.InputError, match=message):
        dp.read_records(tmp_path / "r.csv", units="g")
