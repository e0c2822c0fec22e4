"""Users and their tokens in the admin panel."""

from __future__ import annotations

from django.apps import apps
from django.contrib import admin
from django.contrib.auth.admin import UserAdmin as StandardUserAdmin
from django.http import HttpRequest

from optsite.accounts.models import ApiToken, User

# Its section of the panel would bear the name of the library.
apps.get_app_config("axes").verbose_name = "Sign-ins"


@admin.register(User)
class UserAdmin(StandardUserAdmin):
    list_display = ["username", "email", "is_active", "is_staff", "last_login"]
    readonly_fields = ["last_login", "date_joined"]
    fieldsets = [
        *(StandardUserAdmin.fieldsets or ()),
        (
            "Limits",
            {"fields": ["queued_jobs", "storage_mb", "requests_per_minute", "mails_anyone"]},
        ),
    ]


@admin.register(ApiToken)
class ApiTokenAdmin(admin.ModelAdmin):
    """Users make their own tokens. An administrator can only revoke one, by deleting it."""

    fields = list_display = ("name", "user", "prefix", "created_at", "last_used_at")
    search_fields = ["name", "user__username", "prefix"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: ApiToken | None = None) -> bool:
        return False
