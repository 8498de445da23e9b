"""Forms for sites, people and keys."""

from typing import Any

from django import forms

from accounts.models import Role, Site


class NameForm(forms.Form):
    name = forms.CharField(max_length=100)


class PersonForm(NameForm):
    role = forms.ChoiceField(choices=Role.choices, initial=Role.READER)
    site = forms.ModelChoiceField(Site.objects.all(), required=False, empty_label="None (admins only)")


class InviteForm(PersonForm):
    email = forms.EmailField(max_length=254)
    field_order = ["name", "email"]


class ChangePersonForm(PersonForm):
    is_active = forms.BooleanField(required=False, label="May sign in")


class PasswordForm(forms.Form):
    _widget = forms.PasswordInput({"autocomplete": "new-password"})
    password = forms.CharField(widget=_widget, strip=False, help_text="At least 10 characters.")
    again = forms.CharField(widget=_widget, strip=False, label="Password again")

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("password") != self.cleaned_data.get("again"):
            raise forms.ValidationError("The two passwords differ.")
        return self.cleaned_data
