import { api, button, choice, element, field, fill, form, table } from "./dom.js";
import { localTime } from "./format.js";

const PHASES = [..."ABC"].map((phase) => [phase, phase]);
const OUTCOMES = { in_interval: "In the interval", at_rival: "At a rival location", missed: "Missed" };
const PAGE = 200;
const LARGEST_PAGE = 10000;

const number = (name, more) => element("input", { name, type: "number", min: 1, ...more });
const notes = () => field("Notes", element("input", { name: "comment", maxLength: 2000 }), true);
const typed = ({ comment, phase, ...numbers }) => ({
  comment,
  phase: phase || null,
  ...Object.fromEntries(Object.entries(numbers).map(([key, text]) => [key, text ? Number(text) : null])),
});

// The two forms that a crew fills in after a ground fault.
export function repairForms(id) {
  const phase = Object.assign(choice("phase", [["", "choose"], ...PHASES]), { required: true });
  const reading = (name) => number(name, { min: "", step: "any", required: true });
  const withdraw = button("Withdraw the test", () => api(`events/${id}/dc-test`, "DELETE"));
  const result = element("div", { role: "status" });
  const test = element("section", "card", element("h3", "", "Narrow it down with a DC test"),
    element("p", "quiet", "With the unit isolated, pass direct current through the faulted phase. Read the voltage from each of its ends to ground. The runbook has the full procedure."),
    form((values) => api(`events/${id}/dc-test`, "POST", typed(values)),
      field("Tested phase", phase), field("Neutral end, mV", reading("neutral_mv")),
      field("Terminal end, mV", reading("terminal_mv")), field("Faulted branch, if known", number("branch")),
      notes(), element("button", "", "Combine"), withdraw), result);
  const found = element("section", "card", element("h3", "", "Where the crew found the fault"),
    element("p", "quiet", "Enter what is known. A slot holds two coils, so give its phase and branch too."),
    form((values) => api(`events/${id}/found`, "POST", typed(values)),
      field("Phase", choice("phase", [["", "unknown"], ...PHASES])),
      field("Location, %", number("location_pct", { min: 0, max: 100, step: "any" })),
      field("Branch", number("branch")), field("Coil", number("coil")), field("Slot", number("slot")),
      notes(), element("button", "", "Save")),
    element("p", "", element("a", { href: "#/locations" }, "Predicted and found, for every fault")));
  const node = element("div", { className: "pair", hidden: true }, test, found);
  return {
    node,
    show(event) {
      node.hidden = !["stator_ground_fault", "ground_fault_outside_stator"].includes(event.kind);
      withdraw.hidden = !event.dc_test;
      const { summary, warnings = [] } = event.narrowed ?? {};
      fill(result, [summary, ...warnings].map((line) => line && element("p", "note", line)));
    },
  };
}

const percent = (value) => value !== null && `${value.toFixed(1)}\u00a0%`;
const named = (name, value) => value && `${name}\u00a0${value}`;
const listed = (...parts) => parts.filter(Boolean).join(", ");

function predicted(row) {
  if (row.kind === "ground_fault_outside_stator") return "Outside the stator";
  const interval = row.location_pct !== null && `${percent(row.location_pct)} (${row.location_low_pct.toFixed(1)} to ${row.location_high_pct.toFixed(1)})`;
  return listed(named("phase", row.phase), interval || "not located", named("coil", row.coil));
}

function comparisonRow(row) {
  const found = listed(named("phase", row.found_phase), percent(row.found_location_pct), named("branch", row.found_branch),
    named("coil", row.found_coil), named("slot", row.found_slot), row.found_comment);
  return [element("a", { href: `#/event/${row.id}` }, localTime(row.time)), row.unit + (row.test ? " (test)" : ""),
    predicted(row), percent(row.narrowed_location_pct), found, row.error_pct?.toFixed(1), OUTCOMES[row.outcome]];
}

function tally(rows) {
  const judged = rows.filter((row) => row.outcome && !row.test);
  const count = (outcome) => judged.filter((row) => row.outcome === outcome).length;
  return judged.length ? `Real faults that were located and then found: ${judged.length}. In the interval: ${count("in_interval")}. At a rival location: ${count("at_rival")}. Missed: ${count("missed")}.`
    : "When a crew finds a fault, enter the location on the event's page. It is then compared here.";
}

export function locationsView() {
  const list = element("div", "card");
  let shown = PAGE;
  const more = button("Show older faults", () => { shown = Math.min(shown + PAGE, LARGEST_PAGE); });
  const download = element("a", { href: "api/v1/locations?format=csv" }, "Download as CSV");
  return {
    nodes: [element("h2", "", "Predicted and found"), list, element("p", "row", download, more)],
    async refresh() {
      const { items, next_cursor: cursor } = await api(`locations?limit=${shown}`);
      const header = ["When", "Unit", "Predicted", "With the DC test", "Found", "Error, points", "Result"];
      fill(list, items.length ? [element("p", "", tally(items)), table(header, items.map(comparisonRow))] : "There has been no ground fault.");
      more.hidden = !cursor;
    },
  };
}
