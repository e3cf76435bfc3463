import { element, fetchJson, table } from "./dom.js";

const REFRESH_MS = 1000;
const PAGE = 30;
const RECENT_FAULT_MS = 7 * 86400e3;
const STATES = { on_line: "On line", excited: "Excited", stopped: "Stopped", unknown: "No data" };
const PRIORITIES = { critical: "▲ Critical", high: "◆ High", low: "● Low" };
const READINGS = [
  ["Load", "active_power", 1e6, 0, "MW"],
  ["Reactive", "reactive_power", 1e6, 0, "Mvar"],
  ["Terminals", "terminal_voltage", 1e3, 1, "kV"],
  ["Neutral", "vn", 1, 0, "V"],
  ["Third harmonic", "vn3", 1, 1, "V"],
];

let timeZone;
let shown = PAGE;
let lastContact;
const eventNodes = new Map();
const byId = (id) => document.getElementById(id);

function localTime(iso) {
  // Swedish writes dates as ISO 8601 does.
  const day = new Date(iso).toLocaleString("sv-SE", { timeZone });
  const zone = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "short" })
    .formatToParts(new Date(iso)).find((part) => part.type === "timeZoneName").value;
  return `${day} ${zone}`;
}

function ohms(value) {
  if (value >= 1e6) return "over 1 MΩ";
  return value >= 1e3 ? `${(value / 1e3).toFixed(value < 1e4 ? 1 : 0)} kΩ` : `${value.toFixed(0)} Ω`;
}

function readings(unit) {
  const rows = READINGS.filter(([, name]) => unit.quantities.includes(name)).map(
    ([label, name, scale, digits, symbol]) =>
      [label, name in unit.values ? `${(unit.values[name] / scale).toFixed(digits)} ${symbol}` : "no value"]);
  const band = unit.expected_vn3;
  if (band) rows.push(["Normal here", `${band.low_v.toFixed(0)} to ${band.high_v.toFixed(0)} V`]);
  else if (unit.experience) rows.push(["Normal here", "not learned yet"]);
  if (unit.insulation_ohm !== null) rows.push(["Insulation", ohms(unit.insulation_ohm)]);
  return element("dl", unit.stale ? "stale" : "",
    rows.flatMap(([label, value]) => [element("dt", "", label), element("dd", "", value)]));
}

function unitCard(unit) {
  const notes = unit.conditions.map((event) =>
    element("p", `note ${event.priority}`, element("b", "", PRIORITIES[event.priority]), " ", event.message));
  const fault = unit.last_fault;
  // A fault known only from a record never stands, but it must not pass unseen.
  if (fault && !fault.active && Date.now() - new Date(fault.received_time) < RECENT_FAULT_MS) {
    notes.push(element("p", fault.cleared_time ? "note" : "note critical",
      element("b", "", "Last fault"), ` ${localTime(fault.time)}: ${fault.message}`));
  }
  const streamed = unit.quantities.length > 0;
  const state = !streamed ? "Records only" : unit.stale ? "Stale" : STATES[unit.state];
  const judged = streamed && !unit.stale && unit.state !== "unknown";
  return element("section", "card unit",
    element("h3", "", unit.name, element("span", "state", state)),
    notes.length ? notes : element("p", "quiet", judged ? "No condition stands." : "No event stands."),
    readings(unit),
    unit.last_sample_time && element("p", "quiet", `As of ${localTime(unit.last_sample_time)}`));
}

function findingDetails(finding) {
  const figure = (value, digits) => (value === null ? "" : value.toFixed(digits));
  const methods = Object.entries(finding.methods).map(([name, result]) => [
    name === finding.method ? `${name} (used)` : name,
    figure(result.location_pct, 1), figure(result.fault_resistance_ohm, 0), result.note,
  ]);
  const coils = finding.coils.map((coil) => [
    coil.phase, coil.branch, coil.coil, `${coil.go_slot} and ${coil.return_slot}`,
    `${(100 * coil.probability).toFixed(0)} %`,
  ]);
  return [
    ...finding.warnings.map((warning) => element("p", "", element("b", "", "Note: "), warning)),
    coils.length > 0 && table(["Phase", "Branch", "Coil", "Slots", "Chance"], coils),
    methods.length > 0 && table(["Method", "Place, %", "Resistance, Ω", ""], methods),
  ];
}

function eventRow(event) {
  const status = event.active ? "stands" : event.cleared_time ? `cleared ${localTime(event.cleared_time)}` : "";
  const facts = [event.kind, status, event.record && `record ${event.record}`];
  return element("details", `card event ${event.cleared_time ? "" : event.priority}`,
    element("summary", "",
      element("b", "", PRIORITIES[event.priority]),
      element("span", "quiet", localTime(event.time)),
      element("span", "", element("b", "", event.unit ?? "Statorwatch"), " ", event.message,
        event.cleared_time && " (cleared)")),
    element("ul", "", event.evidence.map((line) => element("li", "", line))),
    event.trend && element("p", "", element("b", "", "Now: "), event.trend.summary),
    event.next_step && element("p", "", element("b", "", "Next: "), event.next_step),
    event.finding ? findingDetails(event.finding) : [],
    element("p", "quiet", facts.filter(Boolean).join(" · ")));
}

// Rows are kept while their event is unchanged, so that focus and what is open survive a refresh.
function showEvents(events) {
  const nodes = events.map((event) => {
    const text = JSON.stringify(event);
    const known = eventNodes.get(event.id);
    if (known?.text === text) return known.node;
    const node = Object.assign(eventRow(event), { open: known?.node.open ?? false });
    eventNodes.set(event.id, { text, node });
    return node;
  });
  const list = byId("events");
  if (!nodes.length) list.replaceChildren(element("p", "quiet", "No events."));
  else if (nodes.some((node, index) => node !== list.children[index])) list.replaceChildren(...nodes);
}

async function refresh() {
  try {
    const [units, events, sources] = await Promise.all(
      ["units", `events?limit=${shown}`, "sources"].map((path) => fetchJson(`api/v1/${path}`)));
    timeZone = units.plant.timezone ?? undefined;
    byId("plant").textContent = units.plant.name === "Statorwatch" ? "" : units.plant.name;
    byId("units").replaceChildren(...units.items.map(unitCard));
    byId("sources").replaceChildren(...sources.items.map((source) => element(
      "span", source.healthy && source.up ? "quiet" : "note high",
      `${source.name}: ${source.problem ?? (source.healthy ? "working" : "no good values")}`)));
    showEvents(events.items);
    byId("more").hidden = !events.next_cursor;
    lastContact = new Date();
    byId("offline").hidden = true;
  } catch {
    const since = lastContact ? ` What you see is from ${localTime(lastContact)}.` : "";
    byId("offline").textContent = `No connection to the service.${since}`;
    byId("offline").hidden = false;
  }
  setTimeout(refresh, REFRESH_MS);
}

byId("more").addEventListener("click", () => { shown = Math.min(shown + PAGE, 10000); });
refresh();
