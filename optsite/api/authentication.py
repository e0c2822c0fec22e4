"""Who is calling, and how often they may."""

from __future__ import annotations

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from optsite.accounts.models import ApiToken, User
from optsite.accounts.rates import seconds_to_wait
from optsite.accounts.services import token_use


class BearerAuthentication(BaseAuthentication):
    """Tokens alone. A browser's session never counts here, so the API needs no CSRF check."""

    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        if (token := token_use(secret.strip())) is None:
            raise AuthenticationFailed("the token is unknown or revoked")
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        how = "Make one on your account page, or with `optsite token NAME`."
        return {"type": "http", "scheme": "bearer", "description": how}


class UserRate(BaseThrottle):
    seconds = 0.0

    def allow_request(self, request: Request, view: Any) -> bool:
        if isinstance(user := request.user, User):
            self.seconds = seconds_to_wait(f"api {user.pk}", user.rate_limit)
        return not self.seconds

    def wait(self) -> float:
        return self.seconds
