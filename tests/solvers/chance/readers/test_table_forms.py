import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optsite.kinds.base.exports import csv_bytes, workbook_bytes
from solvers.chance import read_model, solve
from solvers.copulas import make_copula
from solvers.core import InputError, InputFile, Monitor
from tests.solvers.chance.models import covering, document, file_of, two_plants_optimum

TABLES = {
    "settings": "setting,value\nlevel,90%\ncopula,Clayton\ntheta,2\n",
    "variables": "Variable,Cost,Upper\nnorth,3,\nsouth,2,500\n",
    "constraints": "constraint,upper\nsite,900\n",
    "rows": "row,sense,distribution,mean,sd,shape,scale\nfirst,>=,normal,100,15,,\n"
    "second,≥,gamma,,,16,5\n",
    "terms": "row,variable,coefficient\nsite,north,1\nfirst,north,1\nsecond,south,1\n",
}
LP = "Minimize\n c: 3 north + 2 south\nSubject To\n first: north >= 1\n second: south >= 2\n"
LP += " site: north + south <= 900\n tie: spare = 1\nEnd\n"
WITH_LP = {"model": LP, "settings": TABLES["settings"], "rows": TABLES["rows"]}


def files(texts, **changes):
    """Named so that only the content can tell them apart."""
    kept = [(role, text) for role, text in {**texts, **changes}.items() if text]
    return [InputFile(f"my-{role}.txt", text.encode()) for role, text in kept]


def observed(copula, signs, count=600):
    risks = copula.sample(count, 2, np.random.default_rng(4))
    values = 100 + 20 * np.log(1 / risks - 1) * signs
    lines = ([f"day {day}", *row] for day, row in enumerate(values.round(3).tolist()))
    return InputFile("history.csv", csv_bytes(["When", "B", "A"], lines))


def bare_model():
    rows = {"a": covering("x", None, "<="), "b": covering("y", None)}
    return file_of(document({"x": {"cost": -1}, "y": {"cost": 1}}, rows, None))


@pytest.mark.parametrize(
    "given_files",
    [
        files(TABLES),
        files(TABLES, terms="row,North,south\nsite,1,\nfirst,1,\nsecond,0,1\n"),
        files({role: text.replace(",", ";") for role, text in TABLES.items()})[::-1],
        files(WITH_LP),
        files(
            TABLES,
            variables=TABLES["variables"].replace("north", "n\u00f6rd"),
            terms=TABLES["terms"].replace("north", "no\u0308rd"),
        ),
    ],
)
def test_every_form_gives_the_same_optimum(given_files):
    assert solve(read_model(given_files)).objective == pytest.approx(two_plants_optimum())


def test_a_workbook_with_a_sheet_of_notes():
    sheets = {
        role: [line.split(",") for line in text.splitlines()] for role, text in TABLES.items()
    }
    book = InputFile("plan.xlsx", workbook_bytes({"Notes": [["Made in"], [2026]], **sheets}))
    assert solve(read_model([book])).objective == pytest.approx(two_plants_optimum())


def test_a_correlation_by_name_and_in_one_triangle():
    matrix = "correlation,second,first\nfirst,0.4,1\nsecond,1,\n"
    model = read_model(files(TABLES, settings="setting,value\nlevel,0.9\n", matrix=matrix))
    assert model.law.copula.as_json() == {"family": "gaussian", "correlation": [[1, 0.4], [0.4, 1]]}


def test_covariances_keep_the_right_hand_side_of_the_lp_file():
    rows = "row,distribution,mean,sd\nsite,,,\nfirst,normal,1,1\n"
    pairs = "row,variable,other variable,covariance\nsite,north,north,4\nsite,south,north,1\n"
    model = read_model(files(WITH_LP, rows=rows, pairs=pairs + "site,south,south,9\n"))
    assert model.constraints == ("second", "tie")
    assert model.margins(np.array([1.0, 2.0, 1.0])) == pytest.approx([897 / 44**0.5, 1])


def test_scenarios_name_the_chance_rows_of_an_lp_file():
    table = "scenario,probability,second,first\nlow,0.7,1,2\nmid,0.2,5,3\nhigh,0.1,9,9\n"
    model = read_model(files({"model": LP, "table": table}), level=0.9)
    assert solve(model).objective == pytest.approx(3 * 3 + 2 * 5)


@pytest.mark.parametrize(
    ("form", "role", "old", "new", "line", "words"),
    [
        (TABLES, "variables", "south", "north", 3, "also on line 2"),
        (TABLES, "variables", "Upper", "Uper", 1, "did you mean 'upper'"),
        (TABLES, "rows", "100,15", "100,", 2, "takes mean, sd, but this row fills mean"),
        (TABLES, "rows", "≥", "=", 3, "the sense must be >= or <="),
        (TABLES, "terms", "second,south", "second,suoth", 4, "did you mean 'south'"),
        (TABLES, "terms", "site,north", "first,north", 3, "also on line 2"),
        (TABLES, "settings", "90%", "90", 2, "write 0.9"),
        (TABLES, "settings", "theta,2", "theta,-7", 4, "theta of the clayton"),
        (WITH_LP, "rows", "second,≥", "tie,≥", 3, "an equation"),
        (WITH_LP, "rows", "second,≥", "site,≥", 3, "the other sense"),
    ],
)
def test_errors_name_file_line_and_cause(form, role, old, new, line, words):
    with pytest.raises(InputError, match=words) as caught:
        read_model(files(form, **{role: form[role].replace(old, new)}))
    assert (caught.value.file, caught.value.line) == (f"my-{role}.txt", line)


@pytest.mark.parametrize(
    ("given_files", "words"),
    [
        (files(TABLES, terms=""), "the table of terms is missing"),
        (files({"model": LP}), "nothing says which rows are random"),
        (files({"other": "a,b\n1,2\n"}), "expected a model"),
        ([bare_model(), *files({"model": LP})], "a second model"),
        ([bare_model(), *files({"seen": "a,bb\n1,2\n"})], "did you mean 'b'"),
        ([bare_model(), *files({"seen": "a\n1\n"})], "the column 'b' is missing"),
        ([bare_model(), *files({"seen": "a,b\n1,2\n"})], "a fit needs 10"),
        ([bare_model(), *files({"seen": "a,b\n" + "1,2\n" * 12})], "never varies"),
    ],
)
def test_missing_and_surplus_files(given_files, words):
    with pytest.raises(InputError, match=words):
        read_model(given_files)


@settings(max_examples=150)
@given(st.data(), st.sampled_from([TABLES, WITH_LP]))
def test_any_damaged_cell_gives_a_model_or_an_input_error(data, form):
    role = data.draw(st.sampled_from(sorted(set(form) - {"model"})))
    cells = [line.split(",") for line in form[role].splitlines()]
    line = data.draw(st.sampled_from(cells))
    junk = st.sampled_from(["", "x", "0", "-1", "inf", "1e300", "row", "north", "first"])
    line[data.draw(st.integers(0, len(line) - 1))] = data.draw(junk)
    kept = cells[: data.draw(st.integers(1, len(cells)))]
    try:
        model = read_model(files(form, **{role: "".join(",".join(row) + "\n" for row in kept)}))
    except InputError as error:
        assert error.file  # noqa: PT017
    else:
        assert model.terms.shape == (len(model.rows), len(model.variables))


def test_the_fit_minds_the_tail_that_each_row_fails_in():
    """High b comes with low a. Those are the two failures, so they cluster as Gumbel's do."""
    model = read_model([observed(make_copula("gumbel", 2, theta=2.5), [1, -1]), bare_model()])
    assert model.law.copula.as_json() == {"family": "gumbel", "theta": pytest.approx(2.5, rel=0.15)}
    assert [law.lower_quantile(0.5) for law in model.law.marginals] == pytest.approx(
        [100] * 2, abs=5
    )


def test_a_chosen_family_takes_its_strength_from_observations_with_gaps():
    history, monitor = observed(make_copula("frank", 2, theta=6), [1, -1]), Monitor()
    gappy = InputFile(history.name, history.data + b"last,NA,80\r\n")
    model = read_model([gappy, bare_model()], monitor, copula="gaussian")
    assert model.law.copula.tau == pytest.approx(0.5, abs=0.06)
    assert monitor.warnings == [
        "history.csv: lines with a gap do not count for the copula: 1, from line 602"
    ]


@pytest.mark.parametrize("decomposed", ["model", "rows", "correlation"])
def test_an_accent_may_be_saved_as_two_characters_in_any_file(decomposed):
    texts = {
        "model": "Minimize\n x + y\nSubject To\n h\u00f6he: x >= 0\n tal: y >= 0\nEnd\n",
        "rows": "row,distribution,mean\nh\u00f6he,exponential,3\ntal,exponential,5\n",
        "correlation": "correlation,tal,h\u00f6he\nh\u00f6he,0.5,1\ntal,1,\n",
    }
    texts[decomposed] = texts[decomposed].replace("\u00f6", "o\u0308")
    model = read_model([InputFile(name, text.encode()) for name, text in texts.items()], level=0.9)
    assert [law.mean for law in model.law.marginals] == [3, 5]
    assert model.law.copula.correlation.tolist() == [[1, 0.5], [0.5, 1]]


def test_the_order_of_a_table_s_columns_leaves_the_model_as_it_is():
    lp = InputFile("a.lp", b"Minimize\n x + y\nSubject To\n n: x >= 0\n s: y >= 0\nEnd\n")
    model = read_model([lp, InputFile("b.csv", b"scenario,s,n\na,1,2\nb,3,4\n")], level=0.5)
    assert (model.rows, model.law.values.tolist()) == (("n", "s"), [[2, 1], [4, 3]])
