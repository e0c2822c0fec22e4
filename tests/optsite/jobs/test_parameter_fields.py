from types import SimpleNamespace
from typing import Literal

import pytest
from django import forms
from hypothesis import given
from hypothesis import strategies as st

from optsite.jobs.parameter_fields import parameter_fields, parameter_values
from optsite.kinds import all_kinds
from optsite.kinds.base.parameters import Parameters, parameter


class Everything(Parameters):
    keep: int = parameter(..., "Keep", "How many stay.", expert=True)
    level: float | None = parameter(None, "Level", "A probability.")
    refine: bool = parameter(True, "Refine", "Polish it.")
    penalty: Literal["tv", "log"] = parameter("tv", "Penalty", "", labels={"log": "Logarithm"})
    names: list[str] | None = parameter(None, "Names", "")
    levels: list[float] | None = parameter(None, "Levels", "")
    near: dict[str, float] | None = parameter(None, "Near", "")
    matrix: list[list[float]] | None = parameter(None, "Matrix", "")
    size: int | Literal["all"] = parameter("all", "Size", "")


KIND = SimpleNamespace(parameters=Everything)
FIELDS = parameter_fields(KIND)
NUMBERS = st.floats(-1e300, 1e300)
NAMES = st.text(st.characters(codec="utf-8"), max_size=8)


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("level", "0,95", 0.95),
        ("level", "0,950", 0.95),
        ("level", " 99,9 % ", 0.999),
        ("level", "1,5E-6", 1.5e-6),
        ("level", "1.250", 1.25),
        ("level", "1.250,5", 1250.5),
        ("level", "1,250.5", 1250.5),
        ("level", "\N{MINUS SIGN}2", -2),
        ("keep", "10,000", 10_000),
        ("keep", "10.000", 10_000),
        ("keep", "1\N{NO-BREAK SPACE}000", 1000),
        ("seed", "9007199254740993", 2**53 + 1),
        ("refine", "false", False),
        ("names", "x*, flow[a,b]; y\r\n\r\nbig plant", ["x*", "flow[a,b]", "y", "big plant"]),
        ("names", '["a,b"]', ["a,b"]),
        ("levels", "0,9 0,95; 99 %", [0.9, 0.95, 0.99]),
        ("levels", "0.9,0.95, 1", [0.9, 0.95, 1]),
        ("near", "x[1] = 2,5\n\na:b\t3\nc: -1", {"x[1]": 2.5, "a:b": 3, "c": -1}),
        ("matrix", "[[1, 0.5]]", [[1, 0.5]]),
        ("size", "all", "all"),
        ("size", "12", 12),
    ],
)
def test_reads_values_as_people_type_them(name, typed, value):
    assert FIELDS[name].clean(typed) == value


@pytest.mark.parametrize(
    ("name", "typed", "says"),
    [
        ("level", "1,250", "Write 1250 or 1.250"),
        ("level", "nan", "not a number"),
        ("level", "1e999", "not a number"),
        ("level", "1,2,3", "not a number"),
        ("near", "x = 1\ny", "Line 2"),
        ("near", "x = 1\nx = 2", "given twice"),
        ("near", "x = many", "Line 1: 'many' is not a number"),
        ("matrix", "[[1,", "not valid JSON"),
        pytest.param("matrix", "[" * 100_000, "recursion", id="deep"),
        ("keep", " ", "required"),
    ],
)
def test_says_what_is_wrong(name, typed, says):
    with pytest.raises(forms.ValidationError) as caught:
        FIELDS[name].clean(typed)
    assert says in caught.value.messages[0]


@given(
    level=NUMBERS,
    names=st.lists(NAMES, max_size=4),
    levels=st.lists(NUMBERS, max_size=4),
    near=st.dictionaries(NAMES, NUMBERS, max_size=4),
)
def test_a_stored_value_survives_the_form(level, names, levels, near):
    for name, value in {"level": level, "names": names, "levels": levels, "near": near}.items():
        assert FIELDS[name].clean(FIELDS[name].prepare_value(value)) == value


@given(st.text(max_size=30))
def test_any_text_is_read_or_refused(text):
    for field in FIELDS.values():
        try:
            value = field.clean(text)
        except forms.ValidationError:
            continue
        assert (value is None) == (not text.strip() or text.strip() == "null")


def test_only_what_was_set_is_sent():
    form = forms.Form({"p_keep": "3", "p_refine": "false", "p_penalty": "", "p_seed": "0"})
    form.fields.update(parameter_fields(KIND, "p_"))
    assert form.is_valid()
    assert parameter_values(KIND, form.cleaned_data, "p_") == {
        "keep": 3,
        "refine": False,
        "seed": 0,
    }


def test_the_default_choice_is_the_blank_one():
    assert FIELDS["penalty"].widget.choices == [("", "tv"), ("log", "Logarithm")]
    assert FIELDS["refine"].widget.choices == [("", "Yes"), ("false", "No")]


def test_a_required_field_is_never_folded_away():
    assert FIELDS["tolerance"].expert
    assert not FIELDS["keep"].expert


@pytest.mark.parametrize("kind", all_kinds(), ids=lambda kind: kind.name)
def test_every_example_survives_its_form(kind):
    fields = parameter_fields(kind)
    for example in kind.examples:
        cleaned = {
            name: field.clean(field.prepare_value(example.params.get(name)))
            for name, field in fields.items()
        }
        parse = kind.parameters.parse
        assert parse(parameter_values(kind, cleaned)) == parse(example.params)
