import { api, choice, element, field, fill, form } from "./dom.js";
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
const given = (values) => Object.fromEntries(Object.entries(values).filter(([, text]) => text));
const link = (values) => `#/records?${new URLSearchParams(given(values))}`;

function recordRow({ id, unit, name, time, finding }) {
  const warnings = finding.warnings?.length;
  return element("div", "card record",
    element("span", "quiet", localTime(time)),
    element("span", "", element("b", "", unit), " ", element("a", { href: `#/record/${id}` }, name)),
    element("span", "", words(finding.summary ?? ""),
      warnings > 0 && element("span", "quiet whole", ` (${warnings} ${warnings === 1 ? "warning" : "warnings"})`),
      finding.verdict === "healthy" && [" · ", element("a", { className: "whole", href: `#/checklist/${id}` }, "Checklist")]));
}

// The address holds the search and the page, so that going back from a record finds them again.
export function recordListView(plant, address) {
  const list = element("div", "");
  const inputs = {
    unit: choice("unit", [["", "Any"], ...plant.units.map(({ name }) => [name, name])]),
    verdict: choice("verdict", [["", "Any"], ...Object.entries(VERDICTS)]),
    start: element("input", { name: "start", type: "datetime-local" }),
    end: element("input", { name: "end", type: "datetime-local" }),
    name: element("input", { name: "name", type: "search", maxLength: 200 }),
  };
  const asked = new URLSearchParams(address), cursors = asked.get("pages")?.split("-") ?? [];
  const search = given(Object.fromEntries(Object.keys(inputs).map((key) => [key, asked.get(key)])));
  for (const [key, value] of Object.entries(search)) inputs[key].value = value;
  const query = new URLSearchParams(given({ ...search, limit: PAGE, cursor: cursors.at(-1) }));
  // With no zone in the plant file, the console shows the browser's time and the service assumes UTC.
  for (const key of ["start", "end"].filter((one) => !session.timezone && Date.parse(search[one]))) query.set(key, new Date(search[key]).toISOString());
  const pageLink = (label, pages) => element("a", { href: link({ ...search, pages: pages.join("-") }) }, label);
  let loadedMs = 0;

  async function load() {
    const { items, next_cursor: next, refusal } = await api(`records?${query}`).catch((error) => {
      if (![404, 422].includes(error.status)) throw error;
      return { items: [], refusal: `This search cannot be made: ${error.message}` }; // the form stays, to correct it
    });
    const none = Object.keys(search).length ? "No record matches this search." : "No record has been analysed yet.";
    fill(list, items.length ? items.map(recordRow) : element("p", "quiet", refusal ?? none),
      element("p", "row", cursors.length > 0 && pageLink("Newer records", cursors.slice(0, -1)), next && pageLink("Older records", [...cursors, next])));
    loadedMs = Date.now();
  }

  const filters = form((values) => { location.hash = link(values); loadedMs = 0; },
    field("Unit", inputs.unit), field("Verdict", inputs.verdict), field("From", inputs.start), field("Before", inputs.end),
    field("Name", inputs.name, true), element("button", "", "Search"));
  const order = `The record that arrived last comes first. Times are in ${session.timezone ?? "the browser's zone"}.`;
  return {
    nodes: [element("h2", "", "Records"), filters, element("p", "quiet", order), list],
    refresh: () => Date.now() - loadedMs > RELOAD_MS && load(),
  };
}
