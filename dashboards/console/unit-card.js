import { element, fill } from "./dom.js";
import { ALARM_STATES, colour, isQuiet, localTime, ohms, priority, unitLink, words } from "./format.js";

const STATES = { on_line: "On line", excited: "Excited", stopped: "Stopped", unknown: "No data",
  energised: "Energised", dead: "Dead", watched: "Watched" };
const READINGS = [
  ["Load", "active_power", 1e6, 0, "MW"],
  ["Reactive", "reactive_power", 1e6, 0, "Mvar"],
  ["Terminals", "terminal_voltage", 1e3, 1, "kV"],
  ...[..."abc"].map((phase) => [`Phase ${phase.toUpperCase()} to ground`, `v${phase}`, 1, 0, "V"]),
  ["Neutral", "vn", 1, 0, "V"],
  ["Third harmonic", "vn3", 1, 1, "V"],
];

function readings(unit) {
  const feeders = unit.quantities.filter((name) => name.startsWith("feeder.")).map((name) => [name.slice(7), name, 1, 2, "A"]);
  const rows = [...READINGS, ...feeders].filter(([, name]) => unit.quantities.includes(name)).map(
    ([label, name, scale, digits, symbol]) =>
      [label, name in unit.values ? `${(unit.values[name] / scale).toFixed(digits)} ${symbol}` : "no value"]);
  const band = unit.expected_vn3;
  if (band) rows.push(["Normal at this load", `${band.low_v.toFixed(0)} to ${band.high_v.toFixed(0)} V`]);
  else if (unit.experience) rows.push(["Normal at this load", "not learned yet"]);
  if (unit.resistor_rating_used_pct) rows.push(["Resistor rating used", `${unit.resistor_rating_used_pct.toFixed(0)} %`]);
  if (unit.insulation_ohm) rows.push(["Insulation", ohms(unit.insulation_ohm)]);
  return element("dl", unit.stale ? "stale" : "",
    rows.flatMap(([label, value]) => [element("dt", "", label), element("dd", "", value)]));
}

// The API's values of covered_by, in words.
const COVERED_BY = {
  injection: "the injection measurement",
  "59N": "the neutral overvoltage (59N)",
  "third harmonic": "the third harmonic",
  "59N and third harmonic": "the neutral overvoltage (59N) and the third harmonic",
};
const NOT_COVERED_BECAUSE = {
  "a ground or an open neutral hides the rest": "the machine already has a ground or an open neutral",
};

function coverage(unit) {
  if (unit.stale) return "A ground fault cannot be detected now, because no recent values have been evaluated.";
  if (unit.coverage_pct > 0) {
    const method = COVERED_BY[unit.covered_by] ?? unit.covered_by;
    return `Ground faults are detected in ${unit.coverage_pct.toFixed(0)} % of the winding, by ${method}.`;
  }
  const reason = NOT_COVERED_BECAUSE[unit.covered_by] ?? "no measurement covers the winding at present";
  return `A new ground fault cannot be detected, because ${reason}.`;
}

export function sourceNote(source) {
  const good = source.healthy && source.up;
  return element("p", good ? "quiet" : "note high", !good && element("b", "priority", "◆ "),
    `Source ${source.name}: ${source.problem ?? (good ? "working" : "no valid values are arriving")}`,
    source.warnings.length > 0 && ", with warnings");
}

// A sender can make up any number of warnings, so they are folded away.
export function sourceWarnings() {
  const [summary, list] = [element("summary"), element("ul")];
  const node = element("details", { className: "note", hidden: true }, summary, list);
  function show(sources) {
    const lines = sources.flatMap(({ name, warnings }) => warnings.map((warning) => `Source ${name}: ${warning}`));
    fill(summary, `${lines.length} ${lines.length === 1 ? "warning" : "warnings"} about the sources' messages`);
    fill(list, lines.map((line) => element("li", "", line)));
    node.hidden = !lines.length;
  }
  return { node, show };
}

export function unitCard(unit, { alarms, sources }) {
  const latched = alarms.filter((event) => event.unit === unit.name && event.state.startsWith("latched"));
  const own = [...unit.conditions, ...latched];
  const streamed = unit.quantities.length > 0;
  const notes = own.map((event) => element("p", `note ${colour(event)}`,
    element("a", { href: `#/event/${event.id}` }, priority(event), " ", words(event.message),
      isQuiet(event) && ` (${ALARM_STATES[event.state].toLowerCase()})`)));
  return element("section", "card unit",
    element("h3", "", element("a", { href: unitLink(unit.name) }, unit.name),
      element("span", "state", !streamed ? "Records only" : unit.stale ? "Stale" : STATES[unit.state])),
    notes.length ? notes : element("p", "quiet", "No alarm is active."),
    unit.maintenance && element("p", "note", `In maintenance until ${localTime(unit.maintenance.end)}`),
    streamed && [unit.type !== "bus" && element("p", "", words(coverage(unit))), readings(unit)],
    unit.last_sample_time && element("p", "quiet", `As of ${localTime(unit.last_sample_time)}`),
    sources.filter((source) => unit.sources.includes(source.name)).map(sourceNote));
}
