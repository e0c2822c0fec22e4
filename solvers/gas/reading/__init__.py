"""Reads the six tables of a gas network, from CSV files or the sheets of a workbook."""

from __future__ import annotations

from collections.abc import Iterable

from solvers.core import Monitor
from solvers.core.files import Source, unpack
from solvers.gas.network import Network
from solvers.gas.reading.catalogue import find_tables
from solvers.gas.reading.layout import read_arcs, read_periods, read_projects
from solvers.gas.reading.nodes import read_nodes
from solvers.gas.reading.scenarios import read_scenarios


def read_network(files: Source | Iterable[Source], monitor: Monitor | None = None) -> Network:
    """One workbook or six CSV files, in any order, loose or zipped."""
    monitor = monitor or Monitor()
    tables = find_tables(unpack(files), monitor)
    periods = read_periods(tables["periods"], monitor)
    nodes = read_nodes(tables["nodes"], periods)
    arcs = read_arcs(tables["arcs"], periods, nodes, monitor)
    projects = read_projects(tables["projects"], tables["effects"], periods, nodes, arcs, monitor)
    scenarios = read_scenarios(tables["scenarios"], periods, nodes, projects, monitor)
    return Network(periods, nodes, arcs, projects, scenarios)
