from __future__ import annotations

from django.conf import settings
from django.contrib.auth.models import AbstractUser
from django.db import models
from django.utils import timezone

_SITE_DEFAULT = "Leave empty for the site's limit."


class User(AbstractUser):
    """An account, with any limits that differ from the site's."""

    queued_jobs = models.PositiveIntegerField(
        "most queued jobs", null=True, blank=True, help_text=_SITE_DEFAULT
    )
    storage_mb = models.PositiveIntegerField(
        "storage in MB", null=True, blank=True, help_text=_SITE_DEFAULT
    )
    requests_per_minute = models.PositiveIntegerField(
        "API requests a minute", null=True, blank=True, help_text=_SITE_DEFAULT
    )
    mails_anyone = models.BooleanField(
        "studies may mail anyone",
        default=True,
        help_text="Off for those who signed themselves up: their studies mail only their own "
        "address, once they have confirmed it.",
    )
    confirmed_email = models.EmailField(blank=True, editable=False)

    @property
    def email_is_confirmed(self) -> bool:
        return bool(self.email) and self.email == self.confirmed_email

    def may_mail(self, address: str) -> bool:
        """Anyone can sign up, and must not be able to make the site write to strangers."""
        own = self.email_is_confirmed and address.lower() == self.email.lower()
        return self.mails_anyone or own

    @property
    def queue_limit(self) -> int:
        return settings.USER_QUEUED_JOBS if self.queued_jobs is None else self.queued_jobs

    @property
    def storage_limit(self) -> int:
        """In bytes."""
        return settings.USER_STORAGE_BYTES if self.storage_mb is None else self.storage_mb * 2**20

    @property
    def rate_limit(self) -> int:
        own = self.requests_per_minute
        return settings.USER_REQUESTS_PER_MINUTE if own is None else own


class ApiToken(models.Model):
    """Only a digest is kept, so a copy of the database gives no one access."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    prefix = models.CharField(max_length=16, help_text="The token's start, to tell it from others.")
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(default=timezone.now)
    last_used_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-created_at"]
        verbose_name = "API token"

    def __str__(self) -> str:
        return f"{self.name} ({self.prefix}…)"


class SignInLink(models.Model):
    """Signs its user in once. A user has at most one."""

    user = models.OneToOneField(User, models.CASCADE, related_name="+")
    digest = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"sign-in link of {self.user}"
