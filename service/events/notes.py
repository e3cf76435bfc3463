"""The remarks that go under a finding's headline, from its JSON."""

from collections.abc import Mapping
from typing import Any

_TEST_NOTE = "This is a test. The data is simulated and says nothing about the machine."


def finding_notes(finding: Mapping[str, Any]) -> list[str]:
    """A finding that an earlier release stored has no `suspect_settings`."""
    protection = finding.get("protection") or {}
    notes = [_TEST_NOTE] if finding.get("test") else []
    notes += map(_suspect_in_words, finding.get("suspect_settings") or ())
    return notes + [protection[key] for key in ("summary", "advice") if protection.get(key)]


def _suspect_in_words(suspect: Mapping[str, Any]) -> str:
    key, given, fits = (suspect[name] for name in ("key", "given", "fits"))
    name = f"The factor of {key}" if "channels." in key else f"The setting {key}"
    if given is None or fits is None:
        return f"{name} does not fit the measurements. {suspect['likely_slip']}"
    given, fits = (value if isinstance(value, str) else f"{value:g}" for value in (given, fits))
    return f"{name} is {given}, but the measurements fit {fits}. {suspect['likely_slip']}"
