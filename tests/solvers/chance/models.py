"""Small chance models, and an evaluation of them that shares no code with the solvers."""

import json

import numpy as np
from scipy import optimize, stats

from solvers.chance import Options, read_model, solve
from solvers.core import InputFile

NORMAL = {"distribution": "normal", "mean": 100, "sd": 15}
GAMMA = {"distribution": "gamma", "shape": 16, "scale": 5}


def document(variables, rows, copula, level=0.9, **more):
    chance = {"level": level, "copula": copula, "rows": rows}
    return {"format": "chance/1", "variables": variables, "chance": chance, **more}


def covering(name, law, sense=">=", factor=1):
    return {"terms": {name: factor}, "sense": sense, "random": law}


def two_plants(copula=None, level=0.9, **more):
    variables = {"north": {"cost": 3}, "south": {"cost": 2}}
    rows = {"first": covering("north", dict(NORMAL)), "second": covering("south", dict(GAMMA))}
    return document(variables, rows, copula or {"family": "clayton", "theta": 2}, level, **more)


def file_of(data, name="model.json"):
    return InputFile(name, json.dumps(data).encode())


def loaded(data, **overrides):
    return read_model([file_of(data)], **overrides)


def solved(data, monitor=None, **options):
    return solve(loaded(data), Options(**options), monitor)


def clayton(u, v, theta=2):
    return (u**-theta + v**-theta - 1) ** (-1 / theta)


def two_plants_probability(north, south):
    return clayton(stats.norm.cdf(north, 100, 15), stats.gamma.cdf(south, 16, scale=5))


def two_plants_optimum(level=0.9):
    """A search along the curve of probability `level`, whose points have a closed form."""

    def cost(u):
        v = (level**-2 - u**-2 + 1) ** -0.5
        return 3 * stats.norm.ppf(u, 100, 15) + 2 * stats.gamma.ppf(v, 16, scale=5)

    return optimize.minimize_scalar(cost, bounds=(level, 1), options={"xatol": 1e-13}).fun


def random_model(seed, copula):
    """Every distribution, both senses, shared variables and units from small to large."""
    rng = np.random.default_rng(seed)
    unit = 10.0 ** rng.choice([-2, 0, 4])
    laws = [
        {"distribution": "normal", "mean": 100 * unit, "sd": 10 * unit},
        {"distribution": "lognormal", "mu": np.log(100 * unit), "sigma": 0.3},
        {"distribution": "uniform", "lower": 50 * unit, "upper": 150 * unit},
        {"distribution": "exponential", "mean": 100 * unit},
        {"distribution": "gamma", "shape": 4, "scale": 25 * unit},
        {"distribution": "weibull", "shape": 2.5, "scale": 100 * unit},
        {"distribution": "student_t", "df": 5, "loc": 100 * unit, "scale": 3 * unit},
    ]
    variables = {f"buy{j}": {"cost": rng.uniform(1, 5)} for j in range(4)}
    variables["sell"] = {"cost": -rng.uniform(1, 5), "upper": 300 * unit}
    rows = {"market": covering("sell", laws[rng.integers(7)], "<=")}
    for index in range(rng.integers(1, 6)):
        terms = {f"buy{j}": rng.uniform(0.5, 2) for j in rng.choice(4, 2, replace=False)}
        rows[f"need{index}"] = {"terms": terms, "sense": ">=", "random": laws[rng.integers(7)]}
    return document(variables, rows, copula, float(rng.choice([0.85, 0.99, 0.9999])))
