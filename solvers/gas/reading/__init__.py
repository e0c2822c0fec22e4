"""Reads the six tables of a gas network, from CSV files or the sheets of a workbook."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike

from solvers.core import InputFile, Monitor
from solvers.core.files import unpack
from solvers.gas.network import Network
from solvers.gas.reading.catalogue import find_tables
from solvers.gas.reading.layout import read_arcs, read_periods, read_projects
from solvers.gas.reading.nodes import read_nodes
from solvers.gas.reading.scenarios import read_scenarios


def read_network(
    files: Iterable[InputFile | str | PathLike[str]], monitor: Monitor | None = None
) -> Network:
    monitor = monitor or Monitor()
    given = (file if isinstance(file, InputFile) else InputFile.from_path(file) for file in files)
    tables = find_tables(unpack(given), monitor)
    periods = read_periods(tables["periods"], monitor)
    nodes = read_nodes(tables["nodes"], periods)
    arcs = read_arcs(tables["arcs"], periods, nodes, monitor)
    projects = read_projects(tables["projects"], tables["effects"], periods, nodes, arcs, monitor)
    scenarios = read_scenarios(tables["scenarios"], periods, nodes, projects, monitor)
    return Network(periods, nodes, arcs, projects, scenarios)
