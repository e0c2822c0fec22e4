"""Pages of a list, newest first, for any model with a time and a number or a UUID as its key."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from optsite.api.fields import QuerySerializer

_EPOCH, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class PageQuery(QuerySerializer):
    limit = serializers.IntegerField(min_value=1, max_value=500, default=100)
    cursor = serializers.RegexField(
        r"^[0-9]{1,17}-[0-9a-f]{32}$", required=False, help_text="Follow `next` rather than set it."
    )


def page_schema(item: type[serializers.Serializer]) -> Any:
    fields: dict[str, Any] = {
        "results": item(many=True),
        "next": serializers.CharField(allow_null=True, help_text="The next page's address."),
    }
    return inline_serializer(item.__name__.replace("Serializer", "Page"), fields)


def page(
    request: Request,
    rows: QuerySet[Any],
    item: type[serializers.Serializer],
    *,
    limit: int,
    cursor: str = "",
    by: str = "created_at",
) -> Response:
    """Goes on from the last row seen and counts nothing, so a long list is as quick as a short."""
    if cursor:
        ticks, key = cursor.split("-")
        moment = _EPOCH + int(ticks) * _TICK
        seen = {by: moment, "pk__gte": int(key, 16)}
        rows = rows.filter(**{f"{by}__lte": moment}).exclude(**seen)
    found, following = list(rows.order_by(f"-{by}", "-pk")[: limit + 1]), None
    if len(found) > limit:
        last = found[limit - 1]
        cursor = f"{(getattr(last, by) - _EPOCH) // _TICK}-{int(last.pk):032x}"
        following = replace_query_param(request.build_absolute_uri(), "cursor", cursor)
    results = item(found[:limit], many=True, context={"request": request}).data
    return Response({"results": results, "next": following})
