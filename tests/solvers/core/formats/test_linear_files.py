import math

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from solvers.core import InputError, InputFile, Monitor
from solvers.core.formats import read_linear_model
from solvers.core.lp import LpSolver

INF = math.inf


def read(text, monitor=None, encoding="utf-8"):
    return read_linear_model(InputFile("model.txt", text.encode(encoding)), monitor)


def limits(model, name):
    program = model.program
    if name in model.row_index:
        return program.row_lower[model.row_index[name]], program.row_upper[model.row_index[name]]
    return program.lower[model.column_index[name]], program.upper[model.column_index[name]]


def optimum(model):
    solver = LpSolver(model.program)
    solver.solve()
    return model.sign * solver.objective


def highs_with(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def expect_same_as_highs(path):
    model, lp = read_linear_model(InputFile.from_path(path)), highs_with(path).getLp()
    program, sign = model.program, -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1
    columns = [model.column_index[name] for name in lp.col_names_]
    assert (model.sign, sign * program.offset) == (sign, lp.offset_)
    assert (len(columns), model.row_names) == (len(program.cost), lp.row_names_)
    assert (sign * program.cost[columns]).tolist() == list(lp.col_cost_)
    assert program.lower[columns].tolist() == lp.col_lower_
    assert program.upper[columns].tolist() == lp.col_upper_
    assert (program.row_lower.tolist(), program.row_upper.tolist()) == (
        lp.row_lower_,
        lp.row_upper_,
    )
    integer = [int(sort) == 1 for sort in lp.integrality_] or [False] * len(columns)
    assert program.integer[columns].tolist() == integer
    matrix = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    theirs = sparse.csc_array(matrix, shape=program.matrix.shape).toarray()
    assert np.array_equal(program.matrix.toarray()[:, columns], theirs)


def generated_mps(seed):
    random = np.random.default_rng(seed)

    def value():
        return random.choice(["1", "-2.5", "+.5", "3.", "1.5e+2", "-4E-1", "12"])

    def lines(owner, rows):
        pairs, step = [f"{row}  {value()}" for row in rows], random.integers(1, 3)
        return [
            f"    {owner}  {'  '.join(pairs[i : i + step])}" for i in range(0, len(pairs), step)
        ]

    rows, names = [f"a_rather_long_row_{i}" for i in range(5)], [f"x{j}" for j in range(8)]
    text = ["NAME  generated", "OBJSENSE", f"    {random.choice(['MAX', 'MIN'])}", "ROWS", " N  z"]
    text += [f" {random.choice(list('LGE'))}  {row}" for row in rows] + ["COLUMNS"]
    for name in names:
        entries = lines(name, random.choice(["z", *rows], 3, replace=False))
        marks = ["    M  'MARKER'  'INTORG'", *entries, "    M  'MARKER'  'INTEND'"]
        text += marks if random.random() < 0.3 else entries
    text += ["RHS", *lines(random.choice(["", "B"]), random.choice(["z", *rows], 4, replace=False))]
    text += ["RANGES", *lines("R", random.choice(rows, 3, replace=False)), "BOUNDS"]
    set_name = random.choice(["", "BND"])
    for name in names[:-1]:
        for kind in random.choice(
            ["UP", "LO", "FX", "FR", "MI", "PL", "BV", "LI UI", "MI UP"]
        ).split():
            number = {"UP": "7", "UI": "200", "LI": "-3", "LO": value(), "FX": "2"}.get(kind, "")
            text.append(f" {kind} {set_name}  {name}  {number}")
    return "\n".join([*text, "ENDATA", ""])


@given(st.integers(0, 10_000))
def test_generated_files_read_as_highs_reads_them(tmp_path_factory, seed):
    folder = tmp_path_factory.mktemp("generated")
    (folder / "ours.mps").write_text(generated_mps(seed))
    expect_same_as_highs(folder / "ours.mps")
    for name in ("theirs.mps", "theirs.lp"):
        highs_with(folder / "ours.mps").writeModel(str(folder / name))
        expect_same_as_highs(folder / name)


MPS = """NAME          SMALL
ROWS
 N  COST
 G  NEED
 E  MIX
COLUMNS
    X         COST               1.0   NEED               1.0
    Y         COST               2.0   NEED               1.0
    Y         MIX                1.0
RHS
    B         NEED               4.0   MIX                1.0
BOUNDS
 UP BND       X                 10.0
ENDATA
"""
LP = """\\ a comment
Minimize
 cost: x + 2 y
Subject To
 need: x + y >= 4
 mix: y = 1
Bounds
 x <= 10
End
"""


@pytest.mark.parametrize(
    "text",
    [
        MPS.lower(),
        MPS.replace("\n", "\r\n"),
        MPS.replace("    ", "\t"),
        MPS.replace("2.0", "2D0"),
        MPS.replace("    X    ", "    X 1  ")
        .replace(" X    ", " X 1  ")
        .replace("NEED ", "NE ED")
        .replace("NEED\n", "NE ED\n"),
        MPS.replace("MIX                1.0\nRHS", "MIX 1 $ a remark\n* and another\n\nRHS"),
        MPS.replace("ROWS\n", "OBJNAME\n COST\nROWS\n N  OTHER\n"),
        "".join(f" {line}\n" for line in MPS.splitlines()),
        "".join(f"{line.strip()}\n" for line in MPS.splitlines()),
        LP.upper(),
        LP.replace("Subject To\n", "s.t.").replace("s.t. ", "s.t.  ").replace("Minimize\n", "min"),
        LP.replace("need: x + y >= 4", "4 <= x\n + y").replace("mix:", ""),
        LP.replace("need: x + y >= 4", "bin: 5 <= x + y + 1 <= 9").replace("2 y", "y+1y"),
        LP.replace("x", "st").replace(">=", "=>"),
        LP.replace("x ", "x[a-b,1] "),
        LP.replace("End", "General\n end\nEnd").replace("y", "end"),
    ],
)
def test_other_spellings_give_the_same_model(text):
    assert optimum(read(text)) == pytest.approx(5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [MPS.replace("MIX", "MÍX"), LP.replace("mix", "MÍX")])
def test_windows_encodings(text, encoding):
    assert limits(read(text, encoding=encoding), "MÍX") == (1, 1)


@pytest.mark.parametrize(
    ("old", "new", "name", "expected", "warning"),
    [
        ("10.0", "-1.0", "X", (-INF, -1), "negative upper bound"),
        ("10.0", "1e30", "X", (0, INF), None),
        ("    Y         COST", " M 'MARKER' 'INTORG'\n Y COST", "Y", (0, 1), "marked integers"),
        ("BOUNDS", "    OTHER NEED 9\nBOUNDS", "NEED", (4, INF), "only the first"),
        ("BOUNDS", "RANGES\n    MIX -3\nBOUNDS", "MIX", (-2, 1), None),
    ],
)
def test_rules_that_differ_between_readers_are_announced(old, new, name, expected, warning):
    monitor = Monitor()
    assert limits(read(MPS.replace(old, new), monitor), name) == expected
    assert [warning in text for text in monitor.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (MPS.replace("Y         MIX", "Y         MIXX"), 9, "did you mean 'MIX'"),
        (MPS.replace("2.0", "2,5"), 8, "decimal point"),
        (MPS.replace("2.0", "nan"), 8, "expected a number"),
        (MPS.replace("MIX                1.0\nRHS", "MIX 1e16\nRHS"), 9, "too large"),
        (MPS.replace("Y         MIX", "Y         NEED"), 9, "second coefficient"),
        (MPS.replace(" E  MIX", " E  NEED"), 5, "two rows"),
        (MPS.replace("BOUNDS", "QUADOBJ"), 12, "QUADOBJ is not supported"),
        (MPS.replace("BOUNDS", "BOUNDZ"), 12, "did you mean 'BOUNDS'"),
        (MPS.replace(" UP BND", " SC BND"), 13, "semi-continuous"),
        (MPS + "QUADOBJ\n", 15, "after ENDATA"),
        (LP.replace("2 y", "[ y ^ 2 ] / 2"), 3, "quadratic"),
        (LP.replace("2 y", "2,5 y"), 3, "decimal point"),
        (LP.replace("x + y >=", "x y >="), 5, "found 'y'"),
        (LP.replace(">= 4", ">= 4 z"), 5, "right-hand side"),
        (LP.replace("y = 1", "y = 1 -> x >= 2"), 6, "indicator"),
        (LP.replace("mix", "need"), 6, "two rows"),
        (LP.replace("Bounds", "SOS"), 7, "'SOS' is not supported"),
        ("max: 3x + 2y;\nc1: x + y <= 4;\n", 1, "lp_solve"),
    ],
)
def test_errors_name_the_line_and_the_cause(text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(text)
    assert (caught.value.file, caught.value.line) == ("model.txt", line)


@pytest.mark.parametrize("text", [MPS, LP])
def test_every_truncation_is_noticed(text):
    for end in range(len(text.rstrip())):
        with pytest.raises(InputError):
            read(text[:end])


@given(st.sampled_from([MPS, LP]), st.randoms(use_true_random=False))
def test_damage_gives_a_model_or_an_input_error(text, random):
    pieces = [
        "",
        "\n",
        " ",
        ":",
        "-",
        "inf",
        "1e400",
        "<=",
        "RHS",
        "\nEnd\n",
        "[",
        "$",
        "*",
        "\n FR",
    ]
    for _ in range(20):
        start = random.randrange(len(text))
        damaged = text[:start] + random.choice(pieces) + text[start + random.randrange(12) :]
        try:
            program = read(damaged).program
        except InputError:
            continue
        assert np.isfinite(program.cost).all()
        assert not np.isnan([program.row_lower, program.row_upper]).any()


GUROBI = """\\ Model shop
\\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3 make[chair,1] + 2 make[table,1]
   + 7 Constant
Subject To
 wood[1]: make[chair,1] + make[table,1] + Rgwood[1] = 6
 R1: - make[chair,1] + make[table,1] >= -2
Bounds
 -infinity <= make[chair,1] <= 3.5
 Rgwood[1] <= 4
 Constant = 1
Generals
 make[chair,1] make[table,1]
End
"""
CPLEX = """\\ENCODING=ISO-8859-1
\\Problem name: shop

Maximize
 obj1: 3 chair#0 + 2 table#1 + 7
Subject To
 wood: chair#0 + table#1 - Rgwood  = 2
 c2:   - chair#0
       + table#1 >= -2
Bounds
 0 <= chair#0 <= 3.5
      table#1 Free
 0 <= Rgwood <= 4
Generals
 chair#0  table#1
End
"""


@pytest.mark.parametrize("text", [GUROBI, CPLEX])
def test_the_styles_of_commercial_solvers(text):
    assert optimum(read(text)) == pytest.approx(22)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_files_from_pulp(tmp_path, suffix):
    import pulp

    problem = pulp.LpProblem("shop", pulp.LpMaximize)
    x, y = problem.add_variable("x", 0, 3.5), problem.add_variable("y", 0, None, "Integer")
    problem += 3 * x + 2 * y
    problem += x + y <= 6, "wood"
    (problem.writeLP if suffix == "lp" else problem.writeMPS)(str(tmp_path / "shop"))
    assert optimum(read((tmp_path / "shop").read_text())) == pytest.approx(15)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_files_from_pyomo(tmp_path, suffix):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var([1], ["a"], bounds=(0, 3.5)), pyo.Var(domain=pyo.Integers)
    model.gain = pyo.Objective(expr=3 * model.x[1, "a"] + 2 * model.y + 7, sense=pyo.maximize)
    model.wood = pyo.Constraint(expr=(2, model.x[1, "a"] + model.y, 6))
    path = tmp_path / f"shop.{suffix}"
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    assert optimum(read(path.read_text())) == pytest.approx(22)


def test_a_variable_named_like_a_short_header_in_an_unindented_list():
    text = b"Minimize\nOBJ: bin + gen + x\nSubject To\nc: bin + gen + x >= 9\n"
    text += b"Generals\nbin\ngen\nx\nEnd\n"
    program = read_linear_model(InputFile("pulp.lp", text)).program
    assert (program.integer.tolist(), program.upper.tolist()) == ([True] * 3, [np.inf] * 3)
