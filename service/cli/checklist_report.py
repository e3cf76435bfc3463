"""Printing a commissioning checklist."""

from typing import Any

from .output import print_table, say


def show_checklist(checklist: dict[str, Any]) -> None:
    say(f"Checklist: {checklist['summary']}.", bold=True)
    for check in checklist["checks"]:
        status, is_wrong = check["status"].replace("_", " "), check["status"] == "contradicted"
        say(f"  {check['title']}: {status.upper() if is_wrong else status}", bold=is_wrong)
        say(f"      {check['reason']}")
    outlook = checklist["outlook"]
    say("\nHow well a fault would be located", bold=True)
    say(f"  {outlook['summary']}")
    if outlook["improvements"]:
        keys = ("typical_pct", "worst_pct")
        print_table(
            ("What would improve that, best first", "Typical", "Hardest"),
            (
                [one["action"], *(f"±{one['accuracy'][key]:.1f} %" for key in keys)]
                for one in outlook["improvements"]
            ),
        )
    say()
