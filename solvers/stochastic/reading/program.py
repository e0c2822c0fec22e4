"""Tells the files apart, and reads each in its role."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import islice

from solvers.core.errors import InputError, quoted
from solvers.core.files import InputFile, Source, unpack
from solvers.core.formats import model_format, read_linear_model
from solvers.core.formats.cards import keywords_of, model_text
from solvers.core.monitor import Monitor
from solvers.core.tables import is_workbook
from solvers.stochastic.model import StochasticProgram
from solvers.stochastic.model.laws import count_in_words
from solvers.stochastic.reading.assembly import assemble
from solvers.stochastic.reading.scenario_table import read_scenario_table
from solvers.stochastic.reading.stages import read_time, stages_by_name
from solvers.stochastic.reading.stoch import read_stoch

CORE, TIME, STOCH, TABLE = "model", "time file", "stoch file", "scenario table"
_OPENING = 2**20
_BY_KEYWORD = {
    **dict.fromkeys(("TIME", "PERIODS"), TIME),
    **dict.fromkeys(("STOCH", "INDEP", "BLOCKS", "SCENARIOS"), STOCH),
}
_BY_SUFFIX = {
    **dict.fromkeys((".cor", ".core", ".mps", ".lp"), CORE),
    **dict.fromkeys((".tim", ".time"), TIME),
    **dict.fromkeys((".sto", ".stoch"), STOCH),
    **dict.fromkeys((".csv", ".tsv"), TABLE),
}
_TABLE_HEADING = re.compile(r"(?<![^\s,;|\"'])(?:rhs|cost|coef|lower|upper) ?:", re.IGNORECASE)
_MODEL_LINE = re.compile(
    r"^[^\S\n]*+(?:m(?:in|ax)\w*|subject to|s\.?t\.?|rows|periods|endata)[^\S\n]*+$",
    re.IGNORECASE | re.MULTILINE,
)
_NEEDED = "give SMPS files (core, time and stoch), or an LP or MPS file with a scenario table"


def read_program(
    files: Source | Iterable[Source],
    monitor: Monitor | None = None,
    *,
    first_stage: Sequence[str] | None = None,
) -> StochasticProgram:
    """The files may come in any order, loose or zipped.

    `first_stage` takes the place of a time file: names of variables, in which * matches any text.
    """
    monitor = monitor or Monitor()
    roles = _by_role(unpack(files), monitor)
    core = read_linear_model(roles[CORE], monitor)
    if TIME in roles:
        stages = read_time(roles[TIME], core)
        if first_stage:
            monitor.warn(f"first_stage is not used, since {roles[TIME].name} gives the stages")
    elif first_stage or TABLE in roles:
        stages = stages_by_name(core, first_stage or ())
    else:
        message = "the time file is missing; add it, or name the variables in first_stage"
        raise roles[STOCH].error(message)
    if STOCH in roles:
        randomness = read_stoch(roles[STOCH], core, stages, monitor)
    else:
        randomness = read_scenario_table(roles[TABLE], core, stages, monitor)
    program = assemble(core, stages, randomness, monitor)
    rows, columns = program.core.program.matrix.shape
    monitor.log(
        f"read {program.stages} stages, {columns:,} variables, {rows:,} rows, "
        f"{len(program.entries):,} random values and {count_in_words(program.law.count)} scenarios"
    )
    return program


def _by_role(files: list[InputFile], monitor: Monitor) -> dict[str, InputFile]:
    roles: dict[str, InputFile] = {}
    strays: list[InputError] = []
    for file in files:
        try:
            role = _role(file)
        except InputError as error:
            strays.append(error)
            continue
        if role in roles:
            raise file.error(
                f"this is a second {role}, beside {quoted(roles[role].name)}; keep one"
            )
        roles[role] = file
    if STOCH in roles and TABLE in roles:
        other = quoted(roles[STOCH].name)
        raise roles[TABLE].error(f"both this table and {other} give scenarios; keep one")
    lacks_time = STOCH in roles and TIME not in roles
    if strays and (lacks_time or CORE not in roles or not {STOCH, TABLE} & set(roles)):
        raise strays[0]
    if CORE not in roles:
        raise files[0].error(f"the model (core) file is missing; {_NEEDED}")
    if not {STOCH, TABLE} & set(roles):
        raise roles[CORE].error(f"no stoch file or scenario table came with this; {_NEEDED}")
    for stray in strays:
        monitor.warn(f"{stray.file} was left out: {stray.message.partition(';')[0]}")
    return roles


def _role(file: InputFile) -> str:
    if is_workbook(file):
        return TABLE
    text = model_text(file)[:_OPENING]
    # An LP file may label its objective "cost:", and a table's title may open with a keyword.
    is_table = _TABLE_HEADING.search(text, 0, 2**14) and not _MODEL_LINE.search(text)
    if is_table and file.suffix != ".lp":
        return TABLE
    keywords = [keyword for keyword in islice(keywords_of(text), 2) if keyword != "NAME"]
    if keywords and keywords[0] in _BY_KEYWORD:
        return _BY_KEYWORD[keywords[0]]
    if model_format(text):
        return CORE
    if file.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[file.suffix]
    raise file.error(f"this is no model, time file, stoch file or scenario table; {_NEEDED}")
