"""Values against NumPy, subgradients against convexity, and errors that point at the fault."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.core import InputError, InputFile, LimitError
from solvers.core.qp import dense
from solvers.nonsmooth import read_model
from tests.solvers.nonsmooth.models import DATA, model_of

ROOT_3 = np.sqrt(3)
NUMPY = {
    **{name: getattr(np, name) for name in ("abs", "sum", "square", "exp", "log", "sqrt", "inf")},
    **{name: np.array(values, dtype=float) for name, values in DATA.items()},
    "max": lambda *parts: np.hstack(parts).max(),
    "min": lambda *parts: np.hstack(parts).min(),
    "pos": lambda u: np.maximum(u, 0),
    "norm": lambda u, order=2: np.linalg.norm(np.atleast_1d(u), order),
    "sum_squares": lambda u: np.square(u).sum(),
    "quad_form": lambda u, matrix: u @ matrix @ u,
    "log_penalty": lambda r, a: np.sum(np.log(1 + a * abs(r)) / a),
    "rat_penalty": lambda r, a: np.sum(abs(r) / (1 + a * abs(r) / 2)),
    "atan_penalty": lambda r, a: np.sum(
        (np.arctan((1 + 2 * a * abs(r)) / ROOT_3) - np.pi / 6) / (a * ROOT_3 / 2)
    ),
    "exp_penalty": lambda r, a: np.sum((1 - np.exp(-a * abs(r))) / a),
}
CONVEX = [
    "norm(A @ x - b, 1) + 2",
    "norm(x - t, inf) + norm(x[1:]) - t / 4",
    "max(x, t, 0.5, abs(x[-1]) * 3)",
    "-min(x @ P, -square(t))",
    "sum(pos(abs(A @ x) - 1) ** 2)",
    "square(max(abs(x))) + exp(norm(x)) + 2 ** t",
    "-log(5 - sum_squares(x) / 9) - sqrt(t + 4)",
    "3 * x @ x + 2 * t * t + (t - 1) ** 4",
    "[1, 2] @ abs(A @ x) + abs(x @ A[1, :])",
    "quad_form(x[::2] - b, [[2, 1], [1, 2]]) - -t",
    "norm([abs(t), norm(x)]) + abs(t) ** 1.5",
]
DIFFERENCES = [
    "-t ** 2",
    "t ** 3",
    "quad_form(x, P)",
    "abs(sum_squares(x) - 1)",
    "min(norm(x), norm(x - 1), square(t))",
    "sum(pos(1 - abs(x)))",
    "b @ abs(A @ x)",
    *(f"{name}_penalty(A @ x - t, 1.5)" for name in ("log", "rat", "atan", "exp")),
]


def check_against_numpy(text, model, seed=0):
    """The split is exact, and each part lies above its tangents."""
    points = np.random.default_rng(seed).uniform(-2, 2, (8, 4))
    tapes = [model.tape(part) for part in model.objective.split()]
    values = np.array([[tape.at(x).values[0] for x in points] for tape in tapes])
    expected = [eval(text, {**NUMPY, "x": x[:3], "t": x[3]}) for x in points]
    size = 1e-9 * (1 + np.abs(values).max())
    assert values[0] - values[1] == pytest.approx(expected, abs=size)
    for tape, heights in zip(tapes, values, strict=True):
        for x, height in zip(points, heights, strict=True):
            slope = dense(tape.slopes(tape.at(x)))[0]
            others = np.vstack([points, x + 1e-3 * np.eye(4), x - 1e-3 * np.eye(4)])
            above = [tape.at(y).values[0] - height - slope @ (y - x) for y in others]
            assert min(above) >= -size


@pytest.mark.parametrize("text", CONVEX + DIFFERENCES)
def test_values_subgradients_and_class(text):
    model = model_of(text)
    assert model.is_convex == (text in CONVEX)
    check_against_numpy(text, model)


def grown(inner):
    forms = ["abs({})", "pos({})", "-({})", "square({})", "max({})", "min({}, t)", "sum({})"]
    forms += ["norm({})", "({}) * 0.5 - 1", "log_penalty({}, 2)", "norm({}, 1)"]
    return st.one_of(
        st.builds(str.format, st.sampled_from(forms), inner),
        st.builds("({}) {} ({})".format, inner, st.sampled_from("+-"), inner),
    )


@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.recursive(st.sampled_from(["x", "t", "x[1]", "P @ x", "2"]), grown, max_leaves=5))
def test_any_expression_is_exact_or_refused_for_its_curvature(body):
    text, refusal = f"sum({body})", None
    try:
        model = model_of(text)
    except InputError as error:
        refusal = str(error)
    if refusal is None:
        check_against_numpy(text, model)
    else:
        assert "no rule shows" in refusal


PIECES = [
    "x",
    "t",
    "A",
    "b",
    "1",
    "0",
    "1e300",
    "inf",
    "abs(",
    "max(",
    "log(",
    "norm(",
    "quad_form(",
]
PIECES += [*"+-*/@()[]:,.'", "**", "<=", " "]


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_is_read_or_refused_with_its_place(text):
    try:
        outcome = model_of(text).objective.size
    except InputError as error:
        outcome = error.file, error.line is not None
    assert outcome in (1, ("model.json", True))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("abs(x[0] - ghost)", "character 12 .*unknown name 'ghost'"),
        ("sqaure(t)", "did you mean 'square'"),
        ("__import__('os')", "__import__"),
        ("t ^ 2", r"character 3 .*power with \*\*"),
        ("2 t", r"product with \*"),
        ("abs(t", "expected ',' or '\\)', found the end"),
        ("t + x[0] * x[1]", r"character 5: in 'x\[0\] \* x\[1\]', a product of two"),
        ("1 + exp(-square(t))", r"in 'exp\(-square\(t\)\)', no rule"),
        ("sqrt(abs(t))", "no rule"),
        ("1 / t", "give the divisor bounds"),
        ("t / 0", "undefined"),
        ("t + log(0)", "undefined"),
        ("sum(x + b)", "a vector of 3 and a vector of 2 differ"),
        ("sum(A * x)", "matrix product with @"),
        ("sum(A @ b)", "cannot join a 2 by 3 matrix and a vector of 2"),
        ("x[3]", "from 0 to 2"),
        ("x[t]", "constant whole number"),
        ("t[0]", "a number cannot take"),
        ("norm(x, 3)", "1, 2 or inf"),
        ("abs(t, 1)", "takes 1 argument"),
        ("abs(x)", "must be one number, but is a vector of 3"),
        ("t <= 1", "belongs in subject_to"),
        ("", "found the end"),
    ],
)
def test_an_error_names_the_fault(text, words):
    with pytest.raises(InputError, match=rf"model.json, line \d+: minimize: .*{words}"):
        model_of(text)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"subject_to": ["t < 1"]}, r"subject_to\[0\]: .*write <="),
        ({"subject_to": ["t = 1"]}, "with =="),
        ({"subject_to": ["t"]}, "needs <=, >= or =="),
        ({"maximize": "t"}, "exactly one of"),
        ({"minimise": "t"}, "did you mean 'minimize'"),
        ({"variables": {"t": {"lower": 2, "upper": 1}}}, "is above upper"),
        ({"variables": {"t": {"size": 2, "start": [1]}}}, "a list of 2"),
        ({"variables": {"t": {}, "b": {}}}, "name of data too"),
        ({"variables": {"t": {}, "a b": {}}}, "a name must be"),
        ({"prefer": "-square(t)"}, "must be convex"),
        ({"subject_to": ["abs(t) >= 1"], "prefer": "t"}, r"'abs\(t\) >= 1' makes the model non"),
        ({"subject_to": ["abs(t) >= 1"], "variables": {"t": {"integer": True}}}, "integer var"),
    ],
)
def test_a_faulty_model_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        model_of("t", **changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"minimize": "(" * 51 + "t" + ")" * 51},
        {"minimize": "-" * 5000 + "t"},
        {"minimize": "t" + "**1" * 5000},
        {"minimize": "x" + "[:]" * 5000},
        {"minimize": "t" + " + t" * 60_000},
        {"minimize": "t", "variables": {"t": {"size": 10**12}}},
        {"minimize": "t", "subject_to": ["t >= 0"] * 5001},
    ],
)
def test_limits(changes):
    with pytest.raises(LimitError):
        model_of(**changes)


def test_long_and_deep_expressions_within_the_limits():
    point = np.array([1.0, 2, 3, -4])
    long, deep = model_of(" + ".join(["abs(t)"] * 2000)), model_of("abs(1 - " * 48 + "t" + ")" * 48)
    assert long.value(long.objective, point) == 8000
    assert deep.value(deep.objective, point) == pytest.approx(0)


def test_a_constraint_tells_the_sign_of_a_divisor():
    assert model_of("1 / t", ["2 * t >= 1"]).is_convex


def test_a_file_from_a_word_processor():
    text = json.dumps({"format": "nonsmooth/1", "variables": {"größe": {}}, "minimize": "@"})
    typed = text.replace("@", "2 \u00d7 abs(größe \u2212 1)").encode("utf-16")
    model = read_model(InputFile("model.txt", typed))
    assert model.value(model.objective, np.array([4.0])) == 6
