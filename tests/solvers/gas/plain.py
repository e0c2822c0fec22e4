"""Small networks of any shape, and their optimum from the model as the docs state it."""

import random
from itertools import product

import highspy

from optsite.kinds.base.exports import csv_bytes
from solvers.core import InputFile

PERIODS = {"a": (30, 1.0), "b": (60, 0.9), "c": (10, 0.7)}
WEIGHTS = {"wet": 0.5, "dry": 0.2, "mild": 0.3}


def as_files(tables):
    files = []
    for name, rows in tables.items():
        header = list(dict.fromkeys(key for row in rows for key in row))
        cells = [[row.get(key) for key in header] for row in rows]
        files.append(InputFile(f"{name}.csv", csv_bytes(header, cells)))
    return files


def random_tables(seed):
    """Any node may be a leaf or lie on a path, and an arc may point either way."""
    rng = random.Random(seed)
    types = [
        "supply",
        "demand",
        "plant",
        *rng.choices(["supply", "demand", "plant", "junction"], k=4),
    ]
    rng.shuffle(types)
    nodes = []
    for (index, sort), period in product(enumerate(types), PERIODS):
        row = {"node": f"n{index}", "type": sort, "period": period}
        if sort == "plant":
            row |= {"max": 8, "penalty": rng.randint(5, 20), "heat_rate": rng.choice([0.3, 0.5])}
        elif sort != "junction":
            price = rng.randint(1, 6) + 6 * (sort == "demand")
            row |= {
                "min": rng.randint(0, 3),
                "max": rng.randint(3, 9),
                "price": price,
                "penalty": rng.randint(0, 9),
            }
        nodes.append(row)
    arcs = []
    for index, end in enumerate([*range(1, len(types)), rng.randrange(1, len(types))]):
        tail, head = rng.sample([end, rng.randrange(end)], 2)
        kind = {
            "capacity": rng.choice([None, None, 1, 2.5]),
            "reversible": rng.choice(["yes", "no"]),
        }
        arcs.append({"arc": f"a{index}", "from": f"n{tail}", "to": f"n{head}", **kind})
    targets = {f"n{i}": sort for i, sort in enumerate(types) if sort != "junction"}
    targets |= {arc["arc"]: "arc" for arc in arcs}
    projects, effects = [], []
    for name in ("p", "q", "r"):
        terms = {"earliest": rng.choice("aab"), "all_or_nothing": rng.choice(["yes", "no", "no"])}
        projects.append({"project": name, "cost": rng.randint(20, 600), **terms})
        for target in rng.sample(list(targets), 2):
            least = rng.choice([-2, 0, 2]) if targets[target] in ("supply", "demand") else None
            effects.append(
                {"project": name, "target": target, "min": least, "max": rng.choice([-1, 0, 3, 5])}
            )
    plants = [name for name, sort in targets.items() if sort == "plant"]
    scenarios = [
        {
            "scenario": s,
            "period": t,
            "plant": k,
            "dispatch": rng.randint(0, 8),
            "price": rng.randint(0, 7),
            "probability": WEIGHTS[s],
        }
        for s, t, k in product(WEIGHTS, PERIODS, plants)
    ]
    rng.shuffle(scenarios)
    periods = [
        {"period": t, "days": days, "discount": factor} for t, (days, factor) in PERIODS.items()
    ]
    return {
        "periods": periods,
        "nodes": nodes,
        "arcs": arcs,
        "projects": projects,
        "effects": effects,
        "scenarios": scenarios,
    }


def optimum(tables, plan=None):
    """With a plan, the cost of that plan."""
    lp = highspy.Highs()
    lp.silent()
    lp.setOptionValue("mip_rel_gap", 1e-9)
    share, cost = {}, 0
    for project in tables["projects"]:
        before = 0
        for period, (_, discount) in PERIODS.items():
            name = project["project"]
            add = lp.addIntegral if project["all_or_nothing"] == "yes" else lp.addVariable
            built = share[name, period] = add(0, float(period >= project["earliest"]))
            lp.addConstr(built - before >= 0)
            if plan:
                lp.addConstr(built == plan[f"{name}[{period}]"])
            cost, before = cost + (built - before) * project["cost"] * discount, built
    for scenario, (period, (days, discount)) in product(WEIGHTS, PERIODS.items()):
        cost = cost + WEIGHTS[scenario] * days * discount * _day(
            lp, tables, share, scenario, period
        )
    lp.minimize(cost)
    assert lp.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return lp.getObjectiveValue()


def _day(lp, tables, share, scenario, period):
    def added(target, side):
        effects = [effect for effect in tables["effects"] if effect["target"] == target]
        return sum((effect[side] or 0) * share[effect["project"], period] for effect in effects)

    nodes = [node for node in tables["nodes"] if node["period"] == period]
    inflow, cost = {node["node"]: 0 for node in nodes}, 0
    for arc in tables["arcs"]:
        for tail, head in [("from", "to"), ("to", "from")][: 1 + (arc["reversible"] == "yes")]:
            flow = lp.addVariable()
            inflow[arc[tail]], inflow[arc[head]] = (
                inflow[arc[tail]] - flow,
                inflow[arc[head]] + flow,
            )
            if arc["capacity"]:
                lp.addConstr(flow - added(arc["arc"], "max") <= arc["capacity"])
    future = {(row["scenario"], row["period"], row["plant"]): row for row in tables["scenarios"]}
    for node in nodes:
        name, amount, short, gas = node["node"], lp.addVariable(), lp.addVariable(), 0
        if node["type"] == "plant":
            lp.addConstr(amount >= future[scenario, period, name]["dispatch"])
            gas, price = (
                short - node["heat_rate"] * amount,
                -future[scenario, period, name]["price"],
            )
        elif node["type"] != "junction":
            sign = 1 if node["type"] == "supply" else -1
            lp.addConstr(amount + short - added(name, "min") >= node["min"])
            gas, price = sign * amount, sign * node["price"]
        if node["type"] != "junction":
            lp.addConstr(amount - added(name, "max") <= node["max"])
            cost = cost + price * amount + node["penalty"] * short
        lp.addConstr(inflow[name] + gas == 0)
    return cost
