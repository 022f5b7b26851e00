"""Checkpoints of formats 1 to 3, as the lines that format 4 would have for them.

They held the objects of an old search. Here those are only read, as nested dictionaries.
"""

import json
import math
import pickle
from typing import Any, BinaryIO

import numpy as np
from scipy.linalg import null_space

from .support.checks import InputError

Data = dict[str, Any]
_KEYS = {"course": "phases", "ledger": "budget", "es": "strategy", "dealt": "asked"}  # until 2
_FOR_ARRAYS = ("_frombuffer", "_reconstruct", "ndarray", "dtype", "scalar")
_ESTIMATE = 2  # the last stage of the final choice


def lines(file: BinaryIO, version: int) -> list[Data]:
    head, rows = _format_1(file) if version == 1 else _formats_2_and_3(file, version)
    head["format"] = version
    return [head, {"evaluations": rows}, {"release": None, "snapshot": None}]


def _named(attributes: Data) -> Data:
    return {_KEYS.get(key, key.lstrip("_")): value for key, value in attributes.items()}


class _Inert(dict[Any, Any]):
    """Stands for every class and function that a pickle names, so that none of them runs."""

    def __init__(self, *arguments: Any) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        for part in state if isinstance(state, tuple) else [state]:
            self.update(_named(part) if type(part) is dict else {})

    def extend(self, items: Any) -> None:
        pass


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        is_numpy = module.partition(".")[0] == "numpy" and name in _FOR_ARRAYS
        return super().find_class(module, name) if is_numpy else _Inert


def _format_1(file: BinaryIO) -> tuple[Data, np.ndarray]:
    """It had no record, and only `minimize` wrote it."""
    settings, state = _Unpickler(file).load()
    x0, spent = np.array(settings["x0"], float), state["tally"]["count"] + state["tally"]["lost"]
    if bounds := settings.get("bounds"):  # 1e20 was a bound like any other
        sides = [[x if abs(x) < 1e20 else x * math.inf for x in side] for side in bounds]
        settings["bounds"] = sides if np.isfinite(sides).any() else None
    task = {"settings": {"maximize": False, "paired": False} | settings}
    task["variables"] = {"start": x0, "free": np.arange(len(x0))}
    head = _head(task["settings"].pop("algorithm"), task, state["search"], state["budget"], spent)
    del head["arguments"]["budget"]
    if result := state["result"]:
        kept = ("x", "fun", "fun_error", "success", "status", "message")
        head["result"] = {key: result[key] for key in kept}
    return head, np.empty((0, 4 + len(x0)))


def _plain(data: Any, arrays: list[Any], seen: dict[int, Any]) -> Any:
    """What formats 2 and 3 encoded. Classes, functions and pickles stay as they are written."""
    if not isinstance(data, dict):
        return data
    if "same" in data:
        return seen.get(data["same"])
    found: Any = data.get("value", data)
    if "array" in data:
        found = arrays[data["array"]]
    elif attributes := data.get("fields") or data.get("state"):
        found = seen[data["id"]] = {}  # first, since a part may refer to its owner
        found.update(_named({key: _plain(each, arrays, seen) for key, each in attributes.items()}))
    elif "keys" in data:
        keys, values = ([_plain(x, arrays, seen) for x in data[k]] for k in ("keys", "values"))
        found = {str(key): value for key, value in zip(keys, values, strict=True)}
    elif kind := next((key for key in ("items", "tuple", "deque") if key in data), None):
        found = [_plain(each, arrays, seen) for each in data[kind]]
    seen[data.get("id", -1)] = found
    return found


def _formats_2_and_3(file: BinaryIO, version: int) -> tuple[Data, np.ndarray]:
    content = json.loads(file.readline())
    arrays = [np.lib.format.read_array(file, allow_pickle=False) for _ in range(content["arrays"])]
    state = _plain(content["state"], arrays, {})
    phases, pending = state["phases"], [call["candidate"] for call in state["out"].values()]
    task, budget = phases["task"], phases["budget"]
    if version == 2:
        kind, name, module = content["algorithm"]
        content["method"] = name if kind == "method" else f"{module}:{name}"
    spent = budget["spent"] - sum(candidate["repeats"] for candidate in pending)
    total = budget.get("total") or task["budget"]
    head = _head(content["method"], task, phases["search"], total, spent)
    head |= {"pending": pending, "next_id": state["asked"], "origins": state["origins"]}
    record, width = phases.get("evaluations"), 4 + task.get("measured", 0) + len(head["x"])
    rows = np.empty((0, width))
    if record:
        table, head["failed"] = record["table"][: record["size"]], record["failed"]
        rows = np.column_stack((np.arange(len(table)), table[:, [1, 2, 0]], table[:, 3:]))
    head["result"] = phases["given_result"]
    if final := phases["final"]:
        _add_final(head, final, task["variables"], phases["open"], rows)
    later = _Journal(head, state, width).read(file)
    return head, np.concatenate((rows, later))


def _head(method: str, task: Data, search: Data, budget: int, nfev: int) -> Data:
    variables, settings, setup = task["variables"], dict(task["settings"]), search["setup"]
    for name in ("hold", "vectorized"):
        settings.pop(name, None)
    if settings["restarts"] == "auto" and method.lower() != "auto" and ":" not in method:
        settings["restarts"] = "ipop"  # other methods had a doubling schedule under this name
    if task.get("guessed_scale"):
        settings["sigma0"] = None
    data = _constraints(variables) if variables.get("region") else {}
    if known := setup.get("facts", {}).get("evaluated"):
        data["evaluated"] = _outward(variables, known[0]), variables["sign"] * known[1]
    es, runs, history = search["strategy"], search["past"]["runs"], search["history"]
    made = es.get("evaluations", es.get("countevals"))
    answers = [(run["evaluations"] * run["start"].get("precision", 1), run["x"]) for run in runs]
    if not (search["ended"] and runs):
        latest = es["average"] if "rivals" in es else es["mean"]  # `auto`'s last run averages
        answers.append((made * search["start"].get("precision", 1), latest))
    x = max(answers[search.get("first_run", 0) :], key=lambda answer: answer[0])[1]
    scaling = 1 if es.get("scaling") is None else es["scaling"]
    widths = es["sigma"] * np.sqrt(es["C"].diagonal()) * scaling
    names = ("evaluations", "run", "median", "best", "sigma", "popsize")
    names += ("eta_mean", "eta_covariance", "repeats")  # type: ignore[assignment]
    columns = {name: [row[i] for row in history["rows"]] for i, name in enumerate(names)}
    for name, values in (history.get("own") or {}).items():
        columns[name] = [values.get(str(i), math.nan) for i in range(len(history["rows"]))]
    limits = {"maxiter": task.get("max_generations"), "timeout": task.get("timeout")}
    return {
        "method": method,
        "arguments": settings,
        "data": data,
        "functions": [k for k in ("termination_callback", "randn") if k in setup["keywords"]],
        "scenarios": {"args": task["scenarios"]} if task.get("scenarios") else {},
        "limits": limits | {"budget": budget},
        "nfev": nfev,
        "failed": 0,
        "pending": [],
        "next_id": 0,
        "origins": [],
        "x": _outward(variables, x[None])[0],
        "widths": None if variables.get("subspace") else widths,  # those had other coordinates
        "nit": search["generations"],
        "runs": len(runs) + (not search["ended"]),
        "ended": search["ended"],
        "cut_short": search.get("cut_short", search["ended"] == "budget"),
        "history": columns,
        "result": None,
    }


def _outward(variables: Data, points: np.ndarray) -> np.ndarray:
    """Rows of the search as the user's, before any mirroring into known constraints."""
    if subspace := variables.get("subspace"):
        kept, inner = len(subspace["kept"]), points
        points = np.empty((len(inner), len(variables["free"])))
        points[:, subspace["kept"]] = inner[:, :kept]
        points[:, subspace["tied"]] = subspace["origin"] + inner[:, kept:].dot(subspace["basis"].T)
    if logs := variables.get("logs"):
        points = points.copy()
        powers = 10 ** points[:, logs["columns"]]
        points[:, logs["columns"]] = np.where(logs["integers"], powers.round(), powers)
    full = np.tile(variables["start"], (len(points), 1))
    full[:, variables["free"]] = points
    return full


def _constraints(variables: Data) -> Data:
    """The known constraints, which format 3 held in the search's coordinates."""
    free, size, region = variables["free"], len(variables["start"]), variables["region"]
    inward, shift = np.eye(size)[free], np.zeros(len(free))
    matrices, lower, upper = [], [], []
    if subspace := variables["subspace"]:
        tied, inverse = inward[subspace["tied"]], np.linalg.pinv(subspace["basis"])
        inward = np.vstack((inward[subspace["kept"]], inverse.dot(tied)))
        shift = np.append(np.zeros(len(subspace["kept"])), inverse.dot(subspace["origin"]))
        normals = null_space(subspace["basis"].T).T
        matrices.append(normals.dot(tied))
        lower.append(normals.dot(subspace["origin"]))
        upper.append(lower[-1])
    matrices.append(region["matrix"].dot(inward))
    lower.append(np.full(len(region["limits"]), -np.inf))
    upper.append(region["limits"] + region["matrix"].dot(shift))
    found = {}
    if curves := variables["curves"]:
        count = len(curves["lower"]) - len(curves["matrix"])
        found["nonlinear_limits"] = np.array([curves["lower"][:count], curves["upper"][:count]])
        matrices.append(curves["matrix"])
        lower.append(curves["lower"][count:])
        upper.append(curves["upper"][count:])
    return found | {"linear": [np.concatenate(part) for part in (matrices, lower, upper)]}


def _add_final(head: Data, final: Data, variables: Data, batch: Data | None, record: Any) -> None:
    """A finished choice had no result, but the values from which it followed."""
    last = final["rounds"][-1] if final["rounds"] else None
    winner = int(last["who"][0]) if last and last["stage"] == _ESTIMATE else 0
    points = _outward(variables, np.array([final["contenders"][winner]["x"]]))
    head["x"] = points[0]
    if final["stage"] <= _ESTIMATE or (batch and batch["asked"] < batch["calls"]):
        return
    if last and variables.get("subspace") and winner != final["start"]:
        # Other coordinates would mirror it elsewhere, but the last calls have it as it was.
        start = _outward(variables, final["contenders"][final["start"]]["x"][None])
        made = record[-last["batch"]["calls"] :, -len(points[0]) :]
        made, counts = np.unique(made[~np.isclose(made, start).all(1)], axis=0, return_counts=True)
        head["x"] = made[counts.argmax()] if len(made) else head["x"]
    rounds = []
    for each in final["rounds"]:
        values, request = each["batch"], each["batch"]["request"]
        means = np.where(values["weights"], values["means"], np.inf)[:, None]
        if values.get("constraints") is not None:
            means = np.column_stack((means, values["constraints"]))
        rows = np.isin(each["who"], (winner, final["start"])) & np.not_equal(values["told"], 0)
        if rows.any():
            columns = each["who"] != winner, request["streams"], request["repeats"], means
            rounds.append([*(column[rows] for column in columns), each["stage"] == _ESTIMATE])
    risk = final["risks"][winner] if final.get("risks") else {"mean": 0, "error": 0, "size": 0}
    head["final"] = {"rounds": rounds, "is_start": winner == final["start"]}
    head["final"]["risk"] = risk["mean"] + risk["error"], risk["size"], risk["size"] == math.inf


class _Journal:
    """Format 3 appended values without their points. Only the open batch's can be placed."""

    def __init__(self, head: Data, state: Data, width: int) -> None:
        self._head, self._width, self._rows = head, width, list[Any]()
        phases, history = state["phases"], head["history"]
        batch, variables = phases["open"], phases["task"]["variables"]
        is_next = not (phases["final"] or (phases.get("checks") or {}).get("wanted"))
        request = batch["request"] if batch else is_next and phases["search"]["open"]
        self._shots, self._unknown = head["arguments"]["shots"], np.full(len(head["x"]), np.nan)
        self._repeats = max(1, round((history["repeats"] or [1])[-1]))
        popsize = int((history["popsize"] or [0])[-1]) * (1 if self._shots else self._repeats)
        self._usual_calls = max(popsize, (state["batch"] or {}).get("calls", 0))
        self._request: list[tuple[np.ndarray, int]] = []
        if request and not (variables.get("region") or state.get("pool")):
            points = _outward(variables, request["points"])
            self._request = [*zip(points, request["repeats"].tolist(), strict=True)]
        calls = self._request
        if not self._shots:
            calls = [(x, 1) for x, repeats in self._request for _ in range(repeats)]
        self._calls = dict(list(enumerate(calls))[batch["asked"] if batch else 0 :])
        self._out = {candidate["id"]: candidate for candidate in head["pending"]}
        for call, value in ((batch and batch.get("early")) or {}).items():
            self._note(*self._place(int(call)), value)

    def _place(self, call: int | None = None) -> tuple[np.ndarray, int]:
        call = next(iter(self._calls), -1) if call is None else call
        return self._calls.pop(call, (self._unknown, self._repeats if self._shots else 1))

    def _note(self, x: np.ndarray, repeats: int, value: Any) -> None:
        head = self._head
        self._rows.append(np.hstack((head["nfev"], repeats, -1, value, x)))
        head["nfev"] += repeats
        head["failed"] += 0 if math.isfinite(np.ravel(value)[0]) else repeats

    def _ask(self, number: int) -> None:
        head = self._head
        for new in range(head["next_id"], head["next_id"] + number):
            x, repeats = self._place()
            seed = new if head["arguments"]["paired"] else None  # for making the call again
            candidate = {"x": x, "seed": seed, "repeats": repeats, "id": new}
            self._out[new] = candidate | {"origin": head["origins"][-1]}
            head["next_id"] += 1

    def read(self, file: BinaryIO) -> np.ndarray:
        head, guessed = self._head, 0  # the id up to which the last ask() without a number went
        for line in file:
            try:
                name, *arguments = json.loads(line)
            except ValueError:
                if line.endswith(b"\n"):  # otherwise it is the last, and a kill has torn it
                    raise InputError("cannot be read: its journal is damaged") from None
                break
            if name == "ask":
                (number,), budget = arguments, head["limits"]["budget"]
                planned = (
                    number and number > 1 and (number > len(self._calls) or budget <= 12 * number)
                )
                if planned and not head["next_id"]:  # the search made another first generation
                    self._calls = {}
                guessed = 0 if number or self._calls else head["next_id"] + self._usual_calls
                self._ask(number or len(self._calls))
            elif name in ("tell", "discard"):
                self._ask(arguments[0] + 1 - head["next_id"])
                candidate = self._out.pop(arguments[0])
                if name == "tell":
                    self._note(candidate["x"], candidate["repeats"], arguments[1])
                else:
                    head["nfev"] += candidate["repeats"]
            elif name in ("rows", "array"):
                for value, call in zip(
                    arguments[0], arguments[1] or [None] * len(arguments[0]), strict=True
                ):
                    self._note(*self._place(call), value)
            elif name == "means":
                fits = self._calls and len(self._request) == len(arguments[0])
                for row, value in enumerate(arguments[0]):
                    x, repeats = self._request[row] if fits else (self._unknown, self._repeats)
                    self._note(x, repeats, value)
                self._calls = {}
        self._ask(guessed - head["next_id"])
        head["nfev"] = min(head["nfev"], head["limits"]["budget"])
        costs = np.cumsum([candidate["repeats"] for candidate in self._out.values()])
        affordable = costs.searchsorted(head["limits"]["budget"] - head["nfev"], "right")
        head["pending"] = [*self._out.values()][:affordable]
        return np.reshape(self._rows, (-1, self._width))
