"""Forms about an account that Django does not bring."""

from __future__ import annotations

from django import forms
from django.contrib.auth.forms import UserCreationForm, UsernameField
from django.http import QueryDict

from optsite.accounts.models import User


class SignUpForm(UserCreationForm):
    class Meta:
        model = User
        fields = ("username", "email")
        field_classes = {"username": UsernameField}
        labels = {"email": "E-mail address"}
        help_texts = {
            "username": "Letters, digits and @ . + - _",
            "email": "Optional. It lets you reset a forgotten password.",
        }

    def save(self, commit: bool = True) -> User:
        self.instance.mails_anyone = False
        return super().save(commit)


class EmailForm(forms.Form):
    """The address can reset the password, so changing it takes the password."""

    email = forms.EmailField(label="E-mail address", required=False, max_length=254)
    password = forms.CharField(
        label="Your password",
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )

    def __init__(self, user: User, data: QueryDict | None) -> None:
        super().__init__(data, initial={"email": user.email})
        self.user = user
        if not user.has_usable_password():
            del self.fields["password"]

    def clean_password(self) -> None:
        if not self.user.check_password(self.cleaned_data["password"]):
            raise forms.ValidationError("That is not your password.")

    def save(self) -> None:
        self.user.email = self.cleaned_data["email"]
        self.user.save(update_fields=["email"])
