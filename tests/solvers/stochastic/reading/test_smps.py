import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.core import InputError, InputFile, Monitor
from solvers.stochastic import Options, read_program
from solvers.stochastic.extensive import solve_extensive
from solvers.stochastic.model.program import entry_label
from tests.solvers.stochastic.trees import RandomTree, smps

CORE = """NAME          SHOP
OBJSENSE MAX
ROWS
 N  GAIN
 L  ROOM
 L  STOCK
 E  WANTED
COLUMNS
    BUY       GAIN      -1             ROOM      1
    BUY       STOCK     -1
    SELL      GAIN      3              STOCK     1
    SELL      WANTED    1
RHS
    B         ROOM      99             WANTED    20
RANGES
    R         WANTED    -50
ENDATA
"""
TIME = """TIME          SHOP
PERIODS
    BUY       ROOM                     NOW
    SELL      STOCK                    LATER
ENDATA
"""
EXPLICIT = """TIME
PERIODS EXPLICIT
    NOW
    LATER
ROWS
    ROOM NOW
    WANTED LATER
    STOCK LATER
COLUMNS
    SELL LATER
    BUY NOW
ENDATA
"""
INDEP = "INDEP DISCRETE\n    B WANTED 10 LATER 0.5\n    B WANTED 30 LATER 0.5\n"
SCENARIOS = """SCENARIOS
 SC LOW ROOT 0.25 LATER
    B WANTED 10
    SELL GAIN 4
 SC MID ROOT 0.25 LATER
    B WANTED 20
    SELL GAIN 5
 SC HIGH MID 0.5 LATER
    B WANTED 30
    SELL GAIN 6
"""


def shop(law, time=TIME, monitor=None):
    return smps(CORE, time, f"STOCH SHOP\n{law}ENDATA\n", monitor)


def table(program):
    values = program.law.listed().values.T.tolist()
    return {entry_label(program.core, program.entries, i): row for i, row in enumerate(values)}


def optimum(program):
    return solve_extensive(program, Options(), Monitor()).objective


@pytest.mark.parametrize("time", [TIME, EXPLICIT, TIME.lower(), TIME.replace("ROOM", "GAIN")])
def test_a_random_right_hand_side_moves_its_range(time):
    assert optimum(shop(INDEP, time)) == pytest.approx(3 * 20 - 30)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (INDEP.replace("DISCRETE", "DISCRETE ADD"), {"rhs:WANTED": [30, 50]}),
        (INDEP.replace("B W", "RHS W").replace("LATER", ""), {"rhs:WANTED": [10, 30]}),
        ("INDEP DISCRETE ADD\n SELL GAIN 1 0.5\n SELL GAIN 2 0.5\n", {"cost:SELL": [-4, -5]}),
        ("INDEP DISCRETE MULTIPLY\n SELL GAIN 1 .5\n SELL GAIN 2 .5\n", {"cost:SELL": [-3, -6]}),
        (
            "BLOCKS DISCRETE\n BL A LATER .5\n B WANTED 1 STOCK 2\n BL A LATER .25\n B WANTED 3\n"
            "* STOCK 9\n BL A LATER .25\n B STOCK 4\n",
            {"rhs:WANTED": [1, 3, 1], "rhs:STOCK": [2, 2, 4]},
        ),
        (
            SCENARIOS.replace("    SELL GAIN 6\n", "").replace("    B WANTED 20\n", ""),
            {"rhs:WANTED": [10, 20, 30], "cost:SELL": [-4, -5, -5]},
        ),
        (
            "INDEP DISCRETE\n FX BND SELL 1 LATER .5\n FX BND SELL 2 LATER .5\n",
            {"lower:SELL": [1, 2], "upper:SELL": [1, 2]},
        ),
        (
            f"{INDEP}BLOCKS\n BL A LATER .5\n BUY WANTED 1\n BL A LATER .5\n BUY WANTED 2\n",
            {"rhs:WANTED": [10, 10, 30, 30], "coef:WANTED:BUY": [1, 2, 1, 2]},
        ),
        (f"{INDEP} B WANTED 99 LATER 0\n B STOCK 1 LATER 1\n", {"rhs:WANTED": [10, 30]}),
    ],
)
def test_values_are_those_of_the_minimization(law, expected):
    assert table(shop(law)) == expected


def test_continuous_laws():
    law = "INDEP NORMAL\n B WANTED 50 LATER 100\nINDEP UNIFORM MULTIPLY\n SELL GAIN 1 LATER 2\n"
    drawn = shop(law).law.draw(np.array([[0.5, 0.0], [0.8413447, 1.0]]))
    assert drawn == pytest.approx(np.array([[50, -3], [60, -6]]))


def test_names_with_spaces_in_fixed_form():
    def card(*fields):
        return " {:2} {:8}  {:8}  {:12}   {:8}  {:12}\n".format(*fields, *[""] * 6)

    law = "".join(card("", "B", "WAN ED", value, "LATER", "0.5") for value in ("10", "30"))
    core, time = (text.replace("WANTED", "WAN ED").replace("SELL", "S LL") for text in (CORE, TIME))
    assert optimum(smps(core, time, f"STOCH\nINDEP\n{law}ENDATA\n")) == pytest.approx(30)


@pytest.mark.parametrize(
    ("law", "line", "cause"),
    [
        (INDEP.replace("WANTED 30", "WANTD 30"), 4, "did you mean 'WANTED'"),
        (INDEP.replace("B WANTED 30", "SEL WANTED 30"), 4, "did you mean 'SELL'"),
        (INDEP.replace("0.5", "0.4"), 3, "probabilities .* 0.8"),
        (INDEP.replace("30 LATER 0.5", "30 LATER -0.5"), 4, "negative"),
        (INDEP.replace("WANTED", "ROOM"), 3, "needed in the stage 'NOW'"),
        (INDEP.replace("B WANTED", "SELL ROOM"), 3, "later stage's variable"),
        (INDEP.replace("B WANTED", "R WANTED"), 3, "RANGES are not supported"),
        (INDEP.replace("DISCRETE", "GAMMA"), 2, "INDEP GAMMA"),
        (INDEP.replace("DISCRETE", "NORMAL"), 4, "second law"),
        ("INDEP NORMAL\n B WANTED 5 LATER -1\n", 3, "variance"),
        ("INDEP NORMAL\n    GHOST\n", 3, "GHOST"),
        (f"CHANCE\n G C1 WANTED 0.9\n{INDEP}", 2, "CHANCE is not supported"),
        (f"{INDEP}BLOCKS DISCRETE\n BL A LATER 1\n B WANTED 5\n", 6, "sets too"),
        (SCENARIOS.replace("HIGH MID", "HIGH MAD"), 9, "did you mean 'MID'"),
        (SCENARIOS.replace("SC MID", "SC LOW"), 6, "two scenarios"),
        (SCENARIOS.replace("GAIN 6", "GAIN 6,5"), 11, "decimal point"),
        (SCENARIOS.replace("GAIN 6", "GAIN nan"), 11, "expected a number"),
        (SCENARIOS + "    B WANTED 31\n", 12, "second value"),
    ],
)
def test_errors_name_the_line_and_the_cause(law, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        shop(law)
    assert (caught.value.file, caught.value.line) == ("m.sto", line)


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        (TIME.replace("SELL ", "SALE "), "unknown column"),
        (TIME.replace("STOCK", "WANTED"), "'STOCK' of 'NOW' holds 'SELL'"),
        (TIME.replace("SELL ", "BUY  "), "time order"),
        (TIME.replace("LATER", "NOW"), "two periods named"),
        (EXPLICIT.replace("    STOCK LATER\n", ""), "'STOCK' is given no period"),
        (TIME.replace("ENDATA\n", ""), "cut short"),
    ],
)
def test_errors_in_the_time_file(time, cause):
    with pytest.raises(InputError, match=cause) as caught:
        shop(INDEP, time)
    assert caught.value.file == "m.tim"


@pytest.mark.parametrize("law", [INDEP, SCENARIOS])
def test_every_truncation_that_loses_anything_is_noticed(law):
    text = f"STOCH SHOP\n{law}"
    for end in range(len(text)):
        with pytest.raises(InputError):
            smps(CORE, TIME, text[:end])


def test_whole_scenarios_may_lack_endata():
    monitor = Monitor()
    assert smps(CORE, TIME, SCENARIOS, monitor).law.names == ["LOW", "MID", "HIGH"]
    assert "ENDATA is missing" in monitor.warnings[0]


def test_files_are_told_apart_by_content():
    texts = {"a.cor": f"NAME X\n{INDEP}ENDATA", "b.txt": TIME, "c.sto": CORE, "notes.txt": "Hello."}
    monitor = Monitor()
    files = [InputFile(name, text.encode("utf-16")) for name, text in texts.items()]
    assert optimum(read_program(files, monitor)) == pytest.approx(30)
    assert "notes.txt was left out" in monitor.warnings[0]
    for missing, cause in ((0, "no stoch file"), (1, "time file is missing"), (2, "core")):
        with pytest.raises(InputError, match=cause):
            read_program(files[:missing] + files[missing + 1 : 3])


@given(st.integers(0, 1000), st.booleans(), st.randoms(use_true_random=False))
def test_damage_gives_a_program_or_an_input_error(seed, independent, random):
    texts = RandomTree(seed, independent=independent).texts()
    for _ in range(6):
        damaged, which = list(texts), random.choice([1, 2, 2])
        words = texts[which].split(" ")
        words[random.randrange(len(words))] = random.choice([*words[:30], "", "inf", "\n", "0"])
        damaged[which] = " ".join(words)
        try:
            program = smps(*damaged)
        except InputError:
            continue
        assert program.tree().probabilities()[-1].sum() == pytest.approx(1)


def test_the_public_files(cases):
    folder = cases / "stochastic"
    for entry in json.loads((folder / "manifest.json").read_text()):
        files = [InputFile.from_path(folder / file) for file in entry["files"]]
        section = entry.get("special", "none").split()[0]
        if section in ("CHANCE", "ICC"):
            with pytest.raises(InputError, match=f"{section} is not supported"):
                read_program(files)
            continue
        program = read_program(files)
        assert program.stages == entry["stages"]
        assert program.law.count == pytest.approx(entry["scenarios"] or np.inf, rel=1e-5)
        if entry.get("extensive_seconds", 1) < 0.1 or entry["name"] == "sgpf3y5":
            best = entry.get("objective_if_normalized", entry["objective"])
            assert optimum(program) == pytest.approx(best, rel=1e-6), entry["name"]
