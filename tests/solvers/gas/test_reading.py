from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optsite.kinds.base.exports import csv_bytes, workbook_bytes
from optsite.kinds.gas.examples import tables as example_tables
from solvers.core import InputError, InputFile, Monitor
from solvers.gas import read_network
from solvers.gas.formulation import Formulation

TABLES = {name: list(map(list, rows)) for name, rows in example_tables().items()}
TABLES["scenarios"] = TABLES["scenarios"][:41]


def csv_files(tables):
    return [InputFile(f"{name}.csv", csv_bytes(rows[0], rows[1:])) for name, rows in tables.items()]


def numbers(files):
    program = Formulation(read_network(files)).program()
    core = program.core.program
    return [core.cost, core.upper, core.row_upper, core.matrix.toarray(), program.law.values]


def changed(table, line, **cells):
    tables = deepcopy(TABLES)
    header, row = tables[table][0], tables[table][line - 1]
    for column, value in cells.items():
        row[header.index(column)] = value
    return tables


def test_any_saved_form_gives_the_same_model():
    regional = [
        InputFile(f"Table {index}.txt", b"Plan 2030\n\n" + data.replace(b".", b",").upper())
        for index, data in enumerate(f.data.replace(b",", b";") for f in csv_files(TABLES)[::-1])
    ]
    book = InputFile("n.xlsx", workbook_bytes({"Notes": [["Read me"]], **TABLES}))
    for files in (regional, [book]):
        assert all(map(np.array_equal, numbers(files), numbers(csv_files(TABLES))))


@pytest.mark.parametrize(
    ("table", "line", "cells", "cause"),
    [
        ("periods", 3, {"period": "2030"}, "listed twice"),
        ("periods", 2, {"discount": 0}, "factor"),
        ("nodes", 1, {"penalty": "penality"}, "did you mean 'penalty'"),
        ("nodes", 3, {"type": "suply"}, "did you mean 'supply'"),
        ("nodes", 3, {"min": 8}, "'Border' has a min above its max"),
        ("nodes", 3, {"penalty": None}, "no penalty"),
        ("nodes", 5, {"max": 3}, "only for a supply or demand or plant"),
        ("nodes", 9, {"heat_rate": None}, "no heat_rate"),
        ("nodes", 15, {"max": None}, "'Port town' in period '2030' has no max"),
        ("nodes", 15, {"type": "plant"}, "another type"),
        ("nodes", 18, {"period": "2030"}, "a second row"),
        ("arcs", 3, {"to": "Vally"}, "did you mean 'Valley'"),
        ("arcs", 3, {"to": "Coast"}, "two different"),
        ("arcs", 3, {"capacity": -1}, "negative"),
        ("arcs", 3, {"reversible": "maybe"}, "not yes or no"),
        ("projects", 2, {"earliest": "2020"}, "unknown period '2020'"),
        ("effects", 2, {"min": 1}, "only a supply or a demand"),
        ("effects", 2, {"target": "Coast"}, "junction"),
        ("scenarios", 2, {"dispatch": 31}, "above the plant's max"),
        ("scenarios", 3, {"plant": "Bay plant"}, "a second row"),
        ("scenarios", 3, {"plant": "Capital"}, "unknown plant"),
    ],
)
def test_an_error_names_the_sheet_the_row_and_the_cause(table, line, cells, cause):
    book = InputFile("n.xlsx", workbook_bytes(changed(table, line, **cells)))
    with pytest.raises(InputError, match=f"n.xlsx, line {line}: sheet '{table}': .*{cause}"):
        read_network([book])


def test_what_is_missing_is_named():
    with pytest.raises(InputError, match="scenario 'rain 2', period '2039', plant 'Hill plant'"):
        read_network(csv_files(TABLES | {"scenarios": TABLES["scenarios"][:-1]}))
    with pytest.raises(InputError, match="the table effects is missing"):
        read_network([file for file in csv_files(TABLES) if file.stem != "effects"])


def test_a_probability_may_stand_on_one_row_of_its_scenario():
    rows = [[*row, None] for row in TABLES["scenarios"]]
    rows[0][-1], rows[1][-1], rows[-1][-1] = "probability", 0.33, 0.66
    monitor = Monitor()
    network = read_network(csv_files(TABLES | {"scenarios": rows}), monitor)
    assert network.scenarios.probabilities == pytest.approx([1 / 3, 2 / 3])
    assert "0.99" in monitor.warnings[0]


@given(st.data())
def test_a_spoiled_cell_is_read_or_explained(data):
    table = data.draw(st.sampled_from(list(TABLES)))
    line = data.draw(st.integers(2, len(TABLES[table])))
    column = data.draw(st.sampled_from(TABLES[table][0]))
    value = data.draw(st.sampled_from([None, -1, 0, 1e300, "inf", "x", "Coast"]))
    try:
        cost, *rest = numbers(csv_files(changed(table, line, **{column: value})))
    except InputError as error:
        assert error.file  # noqa: PT017
    else:
        assert np.isfinite(cost).all()
        assert not any(np.isnan(values).any() for values in rest)


def test_a_reference_may_be_spelt_as_tools_rewrite_it():
    tables = changed("arcs", 2, **{"from": "Offshore\xa0field"})
    for row in tables["nodes"][1:]:
        row[2] = row[2] and f"{row[2]}.0"
    assert all(map(np.array_equal, numbers(csv_files(tables)), numbers(csv_files(TABLES))))


def test_a_scenario_that_cannot_happen_is_left_out():
    header, *rows = TABLES["scenarios"]
    weighted = [[*header, "probability"], *([*row, int(row[0] == "rain 2")] for row in rows)]
    monitor = Monitor()
    futures = read_network(csv_files(TABLES | {"scenarios": weighted}), monitor).scenarios
    assert (futures.names, futures.probabilities.tolist()) == (["rain 2"], [1])
    assert futures.dispatch.ravel().tolist() == [row[3] for row in rows[20:]]
    assert "probability 0" in monitor.warnings[0]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [({"max": None}, "is unlimited even without"), ({"penalty": None}, "has no penalty")],
)
def test_an_effect_that_does_nothing_is_pointed_out(cells, cause):
    monitor = Monitor()
    read_network(csv_files(changed("nodes", 4, **cells)), monitor)
    (warning,) = monitor.warnings
    assert warning.startswith(f"effects.csv, line 3: 'Terminal' {cause}")


def test_a_rate_in_the_place_of_the_factors_is_pointed_out():
    header, *rows = TABLES["periods"]
    monitor = Monitor()
    read_network(
        csv_files(TABLES | {"periods": [header, *([*r[:2], 0.07] for r in rows)]}), monitor
    )
    assert "discount is 0.07 in every period" in monitor.warnings[0]
