import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.core import InputError, InputFile, LimitError
from solvers.core.documents import read_json


def document(text):
    return read_json(InputFile("m.json", text.encode()))


def test_an_error_gives_line_and_path():
    root = document('{"a": [1, {"}": 2}],\n "b": {"c": [\n[1, 2],\n[3, "4"]]}}')
    with pytest.raises(InputError, match=r"b\.c\[1\]\[1\]: expected a number") as caught:
        root["b"]["c"].array()
    assert caught.value.line == 4


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ('{"cost": 1,\n"cost": 2}', 2, "'cost' appears twice"),
        ('{\n"cots": 1}', 2, "did you mean 'cost'"),
        ("{}", 1, "'cost' is missing"),
        ('{"cost": NaN}', 1, "finite"),
        ('{"cost": ' + "9" * 5000 + "}", 1, "finite"),
        ('{"cost": true}', 1, "expected a number"),
        ('{"cost": [[1, 2],\n[3]]}', 2, "shape"),
        ('{"cost":\n 1,5}', 2, "decimal mark"),
        ('{"cost": 1,\n}', 2, "comma"),
        ("{'cost': 1}", 1, "straight"),
        ('{"cost": [1,', 1, "cut short"),
        ("hello", 1, "expected JSON"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_are_named(text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        document(text).expect_keys(["cost"])["cost"].array()
    assert (caught.value.file, caught.value.line) == ("m.json", line)


def test_depth_is_limited_but_brackets_in_text_do_not_count():
    with pytest.raises(LimitError):
        document("[" * 100_000)
    assert document(json.dumps({"a": '\\"' + "[" * 100}))["a"].text().endswith("[")


@given(st.dictionaries(st.text(max_size=5), st.lists(st.integers(0, 9), max_size=3), min_size=1))
def test_each_key_is_found_on_its_line(data):
    root = document("{" + ",\n".join(json.dumps({k: v})[1:-1] for k, v in data.items()) + "}")
    assert [node.error("").line for _, node in root.items()] == list(range(1, len(data) + 1))
    assert [node.array().tolist() for _, node in root.items()] == list(data.values())
