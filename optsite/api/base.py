"""What every route of the API shares."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, cast

from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request
from rest_framework.views import APIView

from optsite.accounts.models import User


class _OneForm(DefaultContentNegotiation):
    """Each route answers in one form, so a program that asks for an image is not refused."""

    def select_renderer(
        self, request: Request, renderers: Iterable[Any], format_suffix: str | None = None
    ) -> tuple[Any, str]:
        renderer = next(iter(renderers))
        return renderer, renderer.media_type


class Route(APIView):
    content_negotiation_class = _OneForm

    @property
    def user(self) -> User:
        return cast(User, self.request.user)
