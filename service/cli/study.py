"""`study`."""

from . import options
from .output import print_json, print_table, say


def study(
    config: options.Config,
    unit: options.UnitName = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Work out a generator's or a bus's fault currents, equipment sizes and relay coverage."""
    from ...dashboards.tables import study_heading, study_tables
    from ..plant import load_plant

    plant = load_plant(config)
    name, chosen = plant.unit_or_bus(unit)
    result = {"unit": name} | chosen.settings_study()
    if report:
        from ...dashboards.study_report import study_page

        report.write_text(study_page(plant.plant.name, result), encoding="utf-8")
    if as_json:
        print_json(result)
        return
    say(study_heading(result), bold=True)
    for table in study_tables(result):
        say()
        say(table.title, bold=True)
        print_table(table.header, table.rows)
        for note in table.notes:
            say(f"  {note}")
    for warning in result["warnings"]:
        say(f"Warning: {warning}")
