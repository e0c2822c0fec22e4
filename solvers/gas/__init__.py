"""Investment plans for a gas network that feeds power plants, as a two-stage program."""

from solvers.gas.network import Network
from solvers.gas.operation import Operation, operate
from solvers.gas.planning import solve
from solvers.gas.reading import read_network
from solvers.stochastic import Options

__all__ = ["Network", "Operation", "Options", "operate", "read_network", "solve"]
