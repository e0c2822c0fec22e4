import json

from solvers.core import InputFile
from solvers.nonsmooth import Options, read_model, solve

DATA = {"A": [[1, 2, 0], [3, -4, 1]], "b": [1, -2], "P": [[2, 1, 0], [1, -3, 0], [0, 0, 1]]}


def model_of(minimize=None, subject_to=(), variables=None, **rest):
    document = {
        "format": "nonsmooth/1",
        "data": DATA,
        "variables": variables or {"x": {"size": 3}, "t": {}},
        "subject_to": list(subject_to),
        **({"minimize": minimize} if minimize is not None else {}),
        **rest,
    }
    return read_model(InputFile("model.json", json.dumps(document, indent=1).encode()))


def solved(model, method="auto", **options):
    return solve(model, Options(method=method, **options))
