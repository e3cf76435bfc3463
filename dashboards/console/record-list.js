import { api, button, choice, element, field, fill, form } from "./dom.js";
import { localTime, session, words } from "./format.js";

const PAGE = 50;
// A search reads every stored record, so it is not repeated as often as the alarms are.
const RELOAD_MS = 5000;
const VERDICTS = {
  stator_ground_fault: "Stator ground fault",
  ground_fault_outside_stator: "Ground fault outside the stator",
  vt_circuit_fault: "Ground in a VT circuit",
  neutral_grounded: "Neutral grounded",
  neutral_open: "Neutral open",
  grounding_resistor_open: "Grounding resistor open",
  vt_fuse_failure: "VT fuse failure",
  external_fault: "External fault",
  other_disturbance: "Other disturbance",
  inconclusive: "Inconclusive",
  healthy: "Healthy",
};
// Kept while a record is looked at, so that going back finds the same page of the same search.
let search = {}, cursors = [];

function recordRow({ id, unit, name, time, finding }) {
  const warnings = finding.warnings?.length;
  return element("div", "card record",
    element("span", "quiet", localTime(time)),
    element("span", "", element("b", "", unit), " ", element("a", { href: `#/record/${id}` }, name)),
    element("span", "", words(finding.summary ?? ""),
      warnings > 0 && element("span", "quiet whole", ` (${warnings} ${warnings === 1 ? "warning" : "warnings"})`)));
}

export function recordListView(plant) {
  const list = element("div", "");
  const inputs = {
    unit: choice("unit", [["", "Any"], ...plant.units.map(({ name }) => [name, name])]),
    verdict: choice("verdict", [["", "Any"], ...Object.entries(VERDICTS)]),
    start: element("input", { name: "start", type: "datetime-local" }),
    end: element("input", { name: "end", type: "datetime-local" }),
    name: element("input", { name: "name", type: "search", maxLength: 200 }),
  };
  for (const [key, value] of Object.entries(search)) inputs[key].value = value;
  let next, loadedAt = 0;

  async function load(wanted = search, at = cursors) {
    const query = new URLSearchParams({ ...wanted, limit: PAGE, ...(at.length && { cursor: at.at(-1) }) });
    const page = await api(`records?${query}`);
    [search, cursors, next, loadedAt] = [wanted, at, page.next_cursor, Date.now()];
    const none = Object.keys(search).length ? "No record matches this search." : "No record has been analysed yet.";
    fill(list, page.items.length ? page.items.map(recordRow) : element("p", "quiet", none));
    newer.hidden = !cursors.length;
    older.hidden = !next;
  }

  const turnTo = (at) => load(search, at).then(() => list.querySelector("a")?.focus());
  const newer = button("Newer records", () => turnTo(cursors.slice(0, -1)));
  const older = button("Older records", () => turnTo([...cursors, next]));
  newer.hidden = older.hidden = true;
  const filters = form((values) => load(Object.fromEntries(Object.entries(values).filter(([, text]) => text)), []),
    field("Unit", inputs.unit), field("Verdict", inputs.verdict), field("From", inputs.start), field("Before", inputs.end),
    field("Name", inputs.name, true), element("button", "", "Search"));
  inputs.unit.onchange = inputs.verdict.onchange = () => filters.requestSubmit();
  const zone = session.timezone ? ` Times are in ${session.timezone}.` : "";
  return {
    nodes: [element("h2", "", "Records"), filters, element("p", "quiet", `The record that arrived last comes first.${zone}`),
      list, element("p", "row", newer, older)],
    refresh: () => (Date.now() - loadedAt > RELOAD_MS ? load() : null),
  };
}
