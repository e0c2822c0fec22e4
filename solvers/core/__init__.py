"""What every solver shares: results, progress, errors, input files and the LP wrapper."""

from solvers.core.errors import InputError, LimitError, SolverError
from solvers.core.files import InputFile
from solvers.core.monitor import Monitor, Progress
from solvers.core.result import Outcome, Result

__all__ = [
    "InputError",
    "InputFile",
    "LimitError",
    "Monitor",
    "Outcome",
    "Progress",
    "Result",
    "SolverError",
]
