// A unit's trends on one span of time, for its own page and for an event's.
import { chart } from "./chart.js";
import { api, button, choice, element } from "./dom.js";
import { localTime, unitPath } from "./format.js";

const RANGES = [["10 min", 600], ["1 h", 3600], ["1 day", 86400], ["7 days", 7 * 86400], ["30 days", 30 * 86400], ["1 year", 365 * 86400]];
const CHARTED = [
  ["vn3", "Third harmonic at the neutral, V", 1],
  ["vt3", "Third harmonic at the terminals, V", 1],
  ["vn", "Neutral voltage, V", 1],
  ["active_power", "Load, MW", 1e6],
  ...[..."abc"].map((phase) => [`v${phase}`, `Phase ${phase.toUpperCase()} to ground, V`, 1]),
];
const ONLY_OVERLAID = [
  ["reactive_power", "Reactive power, Mvar", 1e6],
  ["terminal_voltage", "Terminal voltage, kV", 1e3],
  ["stator_temperature", "Stator temperature, °C", 1],
];
const BUCKETS = 300;
const MOST_MARKS = 200;
const REDRAW_MS = 5000;
// As long as the monitor holds a value by default. A longer gap is drawn as a gap.
const GAP_S = 900;

// Each has a title, the route that gives it, and how its value and its range are read from an item.
function quantitiesOf(unit) {
  const stored = (list) => list.filter(([name]) => unit.quantities.includes(name)).map(([name, title, scale]) => ({
    name, title, route: `trends?quantity=${encodeURIComponent(name)}&`,
    pickers: ["value", "min", "max"].map((key) => (item) => item[key] / scale),
  }));
  const insulation = (title, key, scale, log) => ({ title, log, route: "insulation?", pickers: [(item) => item[key] && item[key] * scale] });
  const feeders = unit.quantities.filter((name) => name.startsWith("feeder.")).map((name) => [name, `${name.slice(7)}, A`, 1]);
  const injected = ["r_injection", "x_injection"].every((name) => unit.quantities.includes(name));
  const charted = [...stored([...CHARTED, ...feeders]), ...(injected ? [
    insulation("Insulation resistance, kΩ", "resistance_ohm", 1e-3, true), insulation("Capacitance to ground, µF", "capacitance_f", 1e6),
  ] : [])];
  return { charted, all: [...charted, ...stored(ONLY_OVERLAID)] };
}

function columns(items, stepS, pickers) {
  const rows = [];
  for (const item of items) {
    const seconds = Date.parse(item.time) / 1e3;
    const last = rows.at(-1)?.[0];
    if (seconds - last > Math.max(1.5 * stepS, GAP_S)) rows.push([last + stepS, ...pickers.map(() => null)]);
    rows.push([seconds, ...pickers.map((pick) => pick(item))]);
  }
  return [0, ...pickers].map((_, index) => rows.map((row) => row[index]));
}

function trendChart(unit, quantity, others, onZoom, redraw) {
  const control = choice("overlay", [["", "Overlay"], ...others.map(({ title }, index) => [index, title])]);
  Object.assign(control, { ariaLabel: `Overlay on ${quantity.title}`, onchange: redraw, hidden: !others.length });
  const hasNormal = quantity.name === "vn3" && unit.type !== "bus";
  const overlay = { style: "overlay" };
  const parts = [{ style: "line", label: "Mean" }, quantity.pickers.length > 1 && { style: "range", label: "Range" },
    hasNormal && { style: "normal", label: "Normal at this load" }, overlay].filter(Boolean);
  const { node, show, close } = chart(quantity.title, parts, { unit: unit.name, onZoom, log: quantity.log, control });

  async function draw(get, stepS, span, events) {
    const other = others[control.value];
    const [items, band, otherItems] = await Promise.all([quantity.route, hasNormal && "third-harmonic/expected?", other?.route]
      .map((route) => (route ? get(route) : [])));
    const normalAt = new Map(band.map((item) => [Date.parse(item.time), item]));
    const normal = hasNormal ? ["low_v", "high_v"].map((key) => (item) => normalAt.get(Date.parse(item.time))?.[key] ?? null) : [];
    Object.assign(overlay, { label: `${other?.title} (right axis)`, heading: other?.title });
    show(uPlot.join([columns(items, stepS, [...quantity.pickers, ...normal]), columns(otherItems, stepS, [other?.pickers[0]])]), span, events);
  }
  return { node, draw, close };
}

// It shows `lengthS` up to the newest sample, or around the time `aroundS`.
export function trendPanel(first, lengthS, aroundS) {
  const { charted, all } = quantitiesOf(first);
  let endS = null, drawnMs = 0, shownEndS; // with no end, it follows the newest sample
  const look = (length, end) => {
    [lengthS, endS, drawnMs] = [Math.min(Math.max(length, 10), 3.2e8), end, 0];
    dispatchEvent(new Event("refresh"));
  };
  const charts = charted.map((quantity) =>
    trendChart(first, quantity, all.filter((other) => other !== quantity), (from, to) => look(to - from, to), () => look(lengthS, endS)));
  const ranges = RANGES.map(([label, seconds]) => button(label, () => look(seconds, null)));
  const zoom = (factor) => look(lengthS * factor, endS && endS + lengthS * (factor - 1) / 2);
  const moves = [
    button("Earlier", () => look(lengthS, shownEndS - lengthS / 2)),
    button("Later", () => look(lengthS, shownEndS + lengthS / 2)),
    button("Zoom in", () => zoom(0.5)),
    button("Zoom out", () => zoom(2)),
  ];
  const caption = element("div", "quiet");

  function followedEndS(unit) {
    const newestS = (unit.last_sample_time ? Date.parse(unit.last_sample_time) : Date.now()) / 1e3 + 1;
    // What led up to an event says more than what followed, but its mark stays clear of the edge.
    return aroundS ? Math.min(Math.max(newestS, aroundS + lengthS / 20), aroundS + lengthS / 4) : newestS;
  }

  async function refresh(unit) {
    if (!charts.length || Date.now() - drawnMs <= REDRAW_MS) return;
    drawnMs = Date.now();
    shownEndS = endS ?? followedEndS(unit);
    const span = [shownEndS - lengthS, shownEndS];
    // Whole hours come from the roll-ups, which are quick and reach further back.
    const grain = lengthS / BUCKETS > 1200 ? 3600 : 1;
    const stepS = grain * Math.ceil(lengthS / BUCKETS / grain);
    const [start, end] = span.map((seconds) => new Date(seconds * 1e3).toISOString());
    ranges.forEach((range, index) => range.setAttribute("aria-pressed", !endS && RANGES[index][1] === lengthS));
    const answers = {};
    const get = (route) => (answers[route] ??= api(`${unitPath(unit.name)}/${route}start=${start}&end=${end}&step=${stepS}`).then(({ items }) => items));
    const events = await api(`events?unit=${encodeURIComponent(unit.name)}&start=${start}&end=${end}&limit=${MOST_MARKS}`);
    await Promise.all(charts.map(({ draw }) => draw(get, stepS, span, events.items)));
    caption.textContent = `${localTime(start)} to ${localTime(end)}. Drag across a chart to zoom.`
      + (events.next_cursor ? ` Only the last ${MOST_MARKS} events are marked.` : "");
  }

  return {
    node: charts.length > 0 && element("div", "", element("div", "row", ranges, moves), caption, element("div", "pair roomy", charts.map(({ node }) => node))),
    refresh,
    close: () => charts.forEach(({ close }) => close()),
  };
}
