"""What requests are made of. Any route that takes a model is built from these."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.http import QueryDict
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request

from optsite.kinds import get_kind
from solvers.core import InputError, LimitError
from solvers.core.errors import unknown_name

_JSON_TYPES = (
    (serializers.CharField, (str,), "text"),
    (serializers.BooleanField, (bool,), "true or false"),
    (serializers.FloatField, (int, float), "a number"),
    (serializers.ListField, (list,), "a list"),
)


def _check_json_type(name: str, field: Any, value: Any) -> None:
    """The framework would take 5 for "5", and "no" for false, which the schema does not say."""
    for field_class, types, words in _JSON_TYPES:
        if isinstance(field, field_class) and value is not None and type(value) not in types:
            raise InputError(f"{name} must be {words}", parameter=name)
    if isinstance(field, serializers.ListField):
        for item in value or ():
            _check_json_type(name, field.child, item)


class QuerySerializer(serializers.Serializer):
    """What follows the question mark. A name that is unknown, empty or given twice is refused.

    A misspelt filter would otherwise list every job, perhaps to a program that deletes them.
    """

    @classmethod
    def parse(cls, request: Request) -> dict[str, Any]:
        serializer = cls(data=request.query_params.dict())
        for name in request.query_params:
            if name not in serializer.fields:
                raise InputError(unknown_name("parameter", name, serializer.fields), parameter=name)
            if len(request.query_params.getlist(name)) > 1:
                raise InputError(f"{name} is given more than once", parameter=name)
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)


class RequestSerializer(serializers.Serializer):
    """Refuses a field that it does not know, since a misspelt one would be lost in silence."""

    def to_internal_value(self, data: Any) -> Any:
        for name in data if isinstance(data, Mapping) else ():
            if name not in self.fields:
                raise InputError(unknown_name("field", name, self.fields), parameter=name)
            if not isinstance(data, QueryDict):
                _check_json_type(name, self.fields[name], data[name])
        return super().to_internal_value(data)

    @classmethod
    def parse(cls, data: Any) -> dict[str, Any]:
        serializer = cls(data=data)
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)


@extend_schema_field(OpenApiTypes.OBJECT)
class JSONObjectField(serializers.Field):
    """An object in a JSON body; in a form, its text, or a file that holds it."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        name = self.field_name
        if isinstance(data, UploadedFile):
            if (data.size or 0) > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
                raise LimitError(f"{name} is too large", parameter=name)
            data = data.read()
        if isinstance(data, str | bytes):
            try:
                data = json.loads(data)
            except ValueError as error:
                raise InputError(f"{name} is not JSON: {error}", parameter=name) from None
        if not isinstance(data, dict):
            raise InputError(f"{name} must be a JSON object, in braces", parameter=name)
        return data

    def to_representation(self, value: Any) -> Any:
        return value


@extend_schema_field({"$ref": "#/components/schemas/Parameters"})
class ParametersField(JSONObjectField):
    pass


@extend_schema_field({"$ref": "#/components/schemas/KindName"})
class KindField(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        return get_kind(super().to_internal_value(data)).name


@extend_schema_field(
    {"type": "array", "items": {"type": "string", "format": "binary"}, "minItems": 1}
)
class FilesField(serializers.ListField):
    default_error_messages = {"required": "No file was given."}

    def to_internal_value(self, data: Any) -> list[UploadedFile]:
        if not isinstance(data, list) or not all(isinstance(each, UploadedFile) for each in data):
            message = "send each of files as a file with a name, as in curl -F files=@model.zip"
            raise InputError(message, parameter="files")
        return data


def name_field() -> serializers.CharField:
    about = "By default, the first file's name."
    return serializers.CharField(required=False, allow_blank=True, max_length=200, help_text=about)


class ModelRequestSerializer(RequestSerializer):
    kind = KindField()
    files = FilesField(help_text="The model's files, loose or in one zip. Repeat the field.")
    params = ParametersField(required=False, help_text="JSON text.")
