import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.core import InputError, InputFile
from solvers.core.text import decode


def decoded(data):
    return decode(InputFile("a.txt", data))


@given(
    st.lists(st.text("abc São€ç1", min_size=1), min_size=1, max_size=4),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_encoding_and_line_ending(lines, encoding, ending):
    lines = ["name", *lines]
    assert decoded(ending.join(lines).encode(encoding)) == "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("nó;preço\nGás de São João;3 €\nEstação;4\n", "cp1252"),
        ("узел;цена\nМосковская область;3\nСеверный поток;4\n", "cp1251"),
        ("ノード,価格\n東京の発電所,3\nおおさかのこうじょう,4\n", "cp932"),
    ],
)
def test_code_pages(text, encoding):
    assert decoded(text.encode(encoding)) == text


def test_a_stray_byte_spoils_no_other_name():
    assert decoded("São\n".encode() + b"caf\xe9") == "São\ncafé"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x89PNG\r\n", "PNG picture"),
        (bytes(range(256)), "binary"),
        (b" \r\n", "empty"),
        ("name".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_not_text(data, cause):
    with pytest.raises(InputError, match=f"a.txt.*{cause}"):
        decoded(data)
