"""The OpenAPI document, with each kind's parameters taken from the kind."""

from __future__ import annotations

from functools import cache
from typing import Any

from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe
from drf_spectacular.generators import SchemaGenerator

from optsite.kinds import all_kinds

_REFERENCE = "#/components/schemas/"


@require_safe
def schema(request: HttpRequest) -> JsonResponse:
    return JsonResponse(_document())


@cache
def _document() -> dict[str, Any]:
    return dict(SchemaGenerator().get_schema(public=True))


def add_kinds(result: dict[str, Any], **_context: Any) -> dict[str, Any]:
    schemas, choices = result["components"]["schemas"], []
    for kind in all_kinds():
        name = f"{kind.name.title()}Parameters"
        own = kind.parameters.model_json_schema(ref_template=f"{_REFERENCE}{name}{{model}}")
        schemas |= {name + part: definition for part, definition in own.pop("$defs", {}).items()}
        schemas[name] = own | {"title": name, "description": f"For the kind `{kind.name}`."}
        choices.append({"$ref": _REFERENCE + name})
    # The example keeps the docs' form from proposing one kind's parameters for another.
    schemas["Parameters"] = {"type": "object", "anyOf": choices, "examples": [{}]}
    schemas["KindName"] = {"type": "string", "enum": [kind.name for kind in all_kinds()]}
    return result


def close_requests(result: dict[str, Any], **_context: Any) -> dict[str, Any]:
    """States that a request's body takes no field but those listed."""
    for name, definition in result["components"]["schemas"].items():
        if name.endswith("Request"):
            definition["additionalProperties"] = False
    return result
