// The evidence of one ground fault: what each record says, and how the location has narrowed.
import { api, button, choice, element, field, fill, form, table } from "./dom.js";
import { localTime } from "./format.js";

/**
 * @typedef {[number, number]} Interval
 * @typedef {{location_pct: number | null, location_interval_pct: Interval | null, rival_intervals_pct: Interval[]}} Located
 * @typedef {Located & {record_id: number | null, name: string, recorder: string | null, time: string,
 *   clock_offset_s: number, summary: string, strikes: number | null, use: keyof typeof USES}} Sighting
 * @typedef {Located & {time: string, cause: string}} Step
 * @typedef {{sightings: Sighting[], steps: Step[], other_faults: {id: number, time: string, message: string}[]}} Incident
 */

const USES = { used: "Used", agrees: "Not needed", contradicts: "Contradicts the others", left_out: "Left out" };
const GROUND_FAULTS = ["stator_ground_fault", "ground_fault_outside_stator"];
const SVG = "http://www.w3.org/2000/svg";

/** @param {Interval} interval */
const inWords = ([low, high]) => `${Math.floor(low)} to ${Math.ceil(high)}\u00a0%`;

/**
 * The winding from the neutral to the terminal, with the intervals on it.
 * @param {Located} located
 */
function strip({ location_interval_pct: main, rival_intervals_pct: rivals }) {
  if (!main) return "Not located";
  const drawing = document.createElementNS(SVG, "svg");
  const frame = { viewBox: "0 0 100 8", width: "150", height: "12", "aria-hidden": "true" };
  for (const [name, value] of Object.entries(frame)) drawing.setAttribute(name, value);
  /** @type {(interval: Interval, opacity: number) => void} */
  const draw = ([low, high], opacity) => {
    const bar = drawing.appendChild(document.createElementNS(SVG, "rect"));
    const shape = { x: low, width: Math.max(high - low, 1), height: 8, fill: "currentColor", opacity };
    for (const [name, value] of Object.entries(shape)) bar.setAttribute(name, String(value));
  };
  draw([0, 100], 0.12);
  for (const rival of rivals) draw(rival, 0.45);
  draw(main, 1);
  return [drawing, element("div", "", [main, ...rivals].map(inWords).join(", or "))];
}

/** @param {Sighting} one */
function source({ record_id: record, name, recorder, clock_offset_s: offset }) {
  if (record === null) return element("div", "", "The tags");
  const clock = Math.abs(offset) >= 1 && `its clock is ${Math.abs(offset).toFixed(1)} s ${offset > 0 ? "ahead" : "behind"}`;
  return [element("a", { href: `#/record/${record}` }, name), element("div", "quiet", [recorder, clock].filter(Boolean).join(", "))];
}

/**
 * @param {string} id The event's.
 * @param {boolean} operates Whether the user may change it.
 */
export function incidentPanel(id, operates) {
  const [timeline, narrowing] = [element("div", ""), element("div", "")];
  const [moved, target] = [choice("record", []), choice("target", [])];
  /** @param {{record: string, target: string}} values */
  const move = (values) => api(`events/${id}/records/${values.record}/move`, "POST", { to_event_id: Number(values.target) || null });
  const mover = form(move, field("Record", moved), field("belongs to", target), element("button", "", "Move"));
  const node = element("section", { className: "card incident", hidden: true },
    element("h3", "", "What each record says"), timeline, operates && mover,
    element("h3", "", "How the location narrowed"), narrowing);

  /** @param {Sighting} one */
  function row(one) {
    const out = one.use !== "left_out";
    const toggle = button(out ? "Leave out" : "Take in", () => api(`events/${id}/records/${one.record_id}/leave-out`, "POST", { left_out: out }));
    toggle.ariaLabel = `${toggle.textContent} ${one.name}`;
    const strikes = one.strikes ? `. Strikes: ${one.strikes}` : "";
    return element("li", "", element("div", "row", localTime(one.time), source(one), element("b", "", USES[one.use])),
      element("div", "", one.summary + strikes),
      element("p", "row", strip(one), operates && one.record_id !== null && toggle));
  }

  return {
    node,
    /** @param {{kind: string, same_fault_as?: number}} event */
    async show(event) {
      if (!GROUND_FAULTS.includes(event.kind)) {
        node.hidden = true;
        return;
      }
      if (event.same_fault_as) {
        const link = element("a", { href: `#/event/${event.same_fault_as}` }, "Its event has the evidence.");
        fill(node, "A generator on the same transformer showed this fault first. ", link);
        node.hidden = false;
        return;
      }
      /** @type {Incident} */
      const { sightings, steps, other_faults: others } = await api(`events/${id}/incident`);
      const records = sightings.filter((one) => one.record_id !== null);
      node.hidden = !records.length;
      fill(timeline, element("ol", "", sightings.map(row)));
      fill(narrowing, table(["When", "After", "From the neutral"], steps.map((step) => [localTime(step.time), step.cause, strip(step)])));
      fill(moved, records.map((one) => element("option", { value: one.record_id }, one.name)));
      fill(target, element("option", { value: "" }, "a fault of its own"),
        others.map((one) => element("option", { value: one.id }, `event ${one.id}, ${localTime(one.time)}`)));
    },
  };
}
