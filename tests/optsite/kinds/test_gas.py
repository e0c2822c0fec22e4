import io

import numpy as np
import openpyxl
import pytest
from scipy.spatial.distance import pdist

from benchmarks.gas_grids import Size, grid_files
from optsite.kinds import get_kind
from optsite.kinds.base.run import check, run
from optsite.kinds.gas.placement import place
from solvers.core import InputError, InputFile


def test_the_workbook_and_maps_of_a_network_without_coordinates():
    kind, name = get_kind("gas"), b"=cmd()<script>"
    files = grid_files(Size(10, 30, 3, 6, 1, 3, 4))
    files = [InputFile(file.name, file.data.replace(b"hub1", name)) for file in files]
    answer = run(kind, files, kind.parameters.parse({}))
    stored = {artifact.name: artifact.data for artifact in answer.artifacts}
    assert b"=cmd()&lt;script&gt;" in stored["network-3.svg"]

    book = openpyxl.load_workbook(io.BytesIO(stored["plan.xlsx"]))
    spent = sum(row[-1] for row in list(book["investments"].values)[1:])
    assert spent == pytest.approx(answer.result.details["first_stage"], rel=1e-5)
    costs = list(book["scenarios"].values)[1:]
    assert sum(p * cost for _, p, cost in costs) == pytest.approx(answer.result.objective)


def test_a_ring_is_drawn_as_a_regular_polygon():
    points = place(8, np.arange(8), (np.arange(8) + 1) % 8)
    assert np.ptp(np.sort(pdist(points))[:8]) < 0.02


def test_a_method_that_cannot_serve_the_network_is_refused_before_any_solve():
    kind = get_kind("gas")
    with pytest.raises(InputError, match="proximal cannot serve integer"):
        check(kind, kind.examples[0].files(), kind.parameters.parse({"method": "proximal"}))
