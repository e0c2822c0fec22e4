"""A kind's parameters, stated once: forms, OpenAPI, `--set` and the docs derive from them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from solvers.core.errors import InputError, quoted, unknown_name

METHOD_HELP = "The algorithm. 'auto' picks one from the model, and the log says why."


def parameter(
    default: Any,
    title: str,
    description: str,
    *,
    expert: bool = False,
    labels: Mapping[str, str] | None = None,
    **limits: Any,
) -> Any:
    """A field with its label and help; `...` as the default makes it required.

    The form folds `expert` fields away, and shows a choice's values by their `labels`. `limits`
    are pydantic's, such as `gt` or `max_length`.
    """
    extra: dict[str, Any] = {"x-expert": expert}
    if labels:
        extra["x-labels"] = dict(labels)
    return Field(default, title=title, description=description, json_schema_extra=extra, **limits)


def laid_over(params: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A job's parameters with changes, in which None gives one its default again."""
    return {name: value for name, value in {**params, **changes}.items() if value is not None}


class Parameters(BaseModel):
    """What every kind takes. A kind adds its own, and narrows `method` to a Literal."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    method: str = parameter("auto", "Method", METHOD_HELP, expert=True)
    tolerance: float = parameter(
        1e-6,
        "Tolerance",
        "Stop once the answer is proved to be within this share of the best possible.",
        expert=True,
        gt=0,
        lt=1,
    )
    time_limit: float | None = parameter(
        None,
        "Time limit in seconds",
        "Stop then, and keep the best point so far. By default, the site's limit.",
        expert=True,
        gt=0,
    )
    seed: int = parameter(
        0, "Seed", "The same input and seed give the same answer.", expert=True, ge=0, lt=2**32
    )

    @classmethod
    def parse(cls, values: object) -> Self:
        """Checked parameters, or an InputError that names the first one at fault."""
        if not isinstance(values, Mapping):
            raise InputError('the parameters must be a JSON object, such as {"seed": 1}')
        try:
            return cls.model_validate({name: _whole(value) for name, value in values.items()})
        except ValidationError as error:
            # A misspelt name also leaves the right one missing; the spelling is the cause.
            fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
            raise cls._explain(fault) from None

    @classmethod
    def with_labels(cls, text: str) -> str:
        """Help for a form, which shows a choice such as 'on_demand' by its label alone."""
        labels = {"auto": "Automatic"}
        for field in cls.model_fields.values():
            extra: Any = field.json_schema_extra or {}
            labels = extra.get("x-labels", {}) | labels
        return re.sub(
            r"'(\w+)'",
            lambda found: f"“{labels[found[1]]}”" if found[1] in labels else found[0],
            text,
        )

    @classmethod
    def _explain(cls, fault: ErrorDetails) -> InputError:
        cause = fault.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            return cause
        reason = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if not fault["loc"]:
            return InputError(reason)
        name = str(fault["loc"][0])
        if fault["type"] == "extra_forbidden":
            message = unknown_name("parameter", name, cls.model_fields)
        elif fault["type"] == "missing":
            message = f"the parameter {name} is required"
        elif fault["type"] == "literal_error":
            message = unknown_name(name, str(fault["input"]), cls._choices(name))
        else:
            message = f"{name} cannot be {quoted(fault['input'])}: {_as_clause(reason)}"
        return InputError(message, parameter=name)

    @classmethod
    def _choices(cls, name: str) -> list[str]:
        schema = cls.model_json_schema()["properties"][name]
        options = schema.get("anyOf", [schema])
        return [str(choice) for option in options for choice in option.get("enum", [])]


def _whole(value: object) -> object:
    """JSON does not tell 1000 from 1e3, so neither does an integer parameter."""
    exact = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if exact and isinstance(value, float) else value


def _as_clause(reason: str) -> str:
    return f"it {reason}" if reason.startswith("should") else reason[:1].lower() + reason[1:]
