// A record's lanes on one time axis, with the cursors and the spans drawn across them.
import { element } from "./dom.js";
import { recordChannels } from "./record-channels.js";
import { clamp, quantity } from "./record-common.js";
import { listen } from "./record-gestures.js";
import { GUTTER_PX, firstFrom } from "./record-lanes.js";

const FEWEST_SAMPLES = 8, TICK_PX = 70;
const HELP = "Click to place the chosen cursor, or drag a cursor. Drag to zoom in, and Shift-drag to pan. Ctrl with the wheel zooms. "
  + "On a touch screen, drag to pan and pinch to zoom. Keys: A and B choose a cursor, ← and → move it by a sample (with Shift, by a "
  + "twentieth of the view), + and − zoom, Z zooms to the cursors, 0 shows everything, and the comma and the full stop pan.";

function tickMarks({ from, to }, pixels) {
  const least = (to - from) * TICK_PX / pixels, decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find((one) => one * decade >= least), first = Math.ceil(from / step);
  const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, n) => [(first + n) * step, ((first + n) * step).toFixed(decimals)]);
}

// `onCursor` is told when a cursor moves or the other one is chosen.
export function recordPlot(requests, record, cursors, onCursor) {
  const duration = record.duration_s, narrowest = Math.min(FEWEST_SAMPLES / record.highest_rate_hz, duration);
  const [ruler, backdrop, status] = ["ruler", "backdrop", "statuses"].map((name) => element("div", name));
  const [ticks, grid, labels, bands] = [0, 1, 2, 3].map(() => element("div", ""));
  const selection = element("div", { className: "selection", hidden: true }), measured = element("div", { className: "measured", hidden: true });
  const byCursor = (make) => ({ A: make("A"), B: make("B") });
  const lines = byCursor(() => element("div", "cursor"));
  const handles = byCursor((name) => element("div", "handle", name));
  const switches = byCursor((name) => element("button", { type: "button", onclick: () => plot.activate(name), ariaLabel: `Cursor ${name}` }, name));
  for (const name of "AB") handles[name].dataset.cursor = name;
  let frame, drawnLanes = new WeakMap(), marks = [], readings = {};
  const redraw = () => { frame ??= requestAnimationFrame(draw); };
  const channels = recordChannels(requests, record, { status, onChange() { drawnLanes = new WeakMap(); redraw(); } });

  const plot = {
    view: { from: 0, to: duration }, cursors, active: "B",
    show(from, to) {
      const width = clamp(to - from, narrowest, duration);
      from = clamp(to - from < narrowest ? (from + to - width) / 2 : from, 0, duration - width);
      plot.view = { from, to: Math.min(from + width, duration) };
      redraw();
    },
    // Unless a moment is to stay where it is, the chosen cursor comes to the middle, if it is in view.
    zoom(factor, about = undefined) {
      const { from, to } = plot.view, at = cursors[plot.active];
      const width = Math.max(factor * (to - from), narrowest), share = about === undefined ? 1 / 2 : (about - from) / (to - from);
      about ??= at >= from && at <= to ? at : (from + to) / 2;
      plot.show(about - share * width, about + (1 - share) * width);
    },
    pan(share) {
      const { from, to } = plot.view;
      plot.show(from + share * (to - from), to + share * (to - from));
    },
    between() {
      const margin = Math.abs(cursors.B - cursors.A) / 20;
      plot.show(Math.min(cursors.A, cursors.B) - margin, Math.max(cursors.A, cursors.B) + margin);
    },
    activate(name) { plot.place(name, cursors[name]); },
    place(name, at, follow = false) {
      [plot.active, cursors[name]] = [name, clamp(at, 0, duration)];
      const { from, to } = plot.view;
      if (follow && (cursors[name] < from || cursors[name] > to)) plot.pan((cursors[name] - from) / (to - from) - 1 / 2);
      onCursor();
      redraw();
    },
    step(direction, isLong) {
      const at = cursors[plot.active], reading = readings[plot.active];
      const neighbour = reading?.[direction > 0 ? "next_s" : "previous_s"];
      // While a key is held down, the cursor runs ahead of the readings.
      const sample = reading ? Math.min(...[reading.next_s - reading.at_s, reading.at_s - reading.previous_s].filter(Boolean)) : 1 / record.highest_rate_hz;
      const near = reading?.at_s === at ? neighbour : at + direction * sample;
      plot.place(plot.active, isLong ? near + direction * (plot.view.to - plot.view.from) / 20 : near, true);
    },
    position(node, from, to = from) {
      const percent = (at) => 100 * clamp((at - plot.view.from) / (plot.view.to - plot.view.from), 0, 1);
      node.hidden = !(to >= plot.view.from && from <= plot.view.to);
      Object.assign(node.style, { left: `${percent(from)}%`, width: to > from ? `${percent(to) - percent(from)}%` : "" });
    },
    // Each is a span or a moment: its label, its class, and its time or times.
    mark(wanted) {
      marks = wanted.map(([label, kind, ...times]) => ({ times, nodes: [element("div", `mark ${kind}`), element("div", { className: `mark ${kind}`, title: label }, label)] }));
      [bands, labels].forEach((layer, index) => layer.replaceChildren(...marks.map(({ nodes }) => nodes[index])));
      redraw();
    },
    read(now) { readings = now; redraw(); },
    close() {
      cancelAnimationFrame(frame);
      frame = 0; // and so no other is asked for
      for (const watcher of [sight, sizer]) watcher.disconnect();
      for (const lane of channels.lanes) lane.close();
    },
  };

  function readout(lane, reading) {
    if (!reading) return "";
    if (lane.kind === "digital") return reading.digital[lane.index] ? "1" : "0";
    if (lane.kind === "analog") return quantity(reading.analog[lane.index].value, lane.unit);
    const { times = [], values, reduced } = lane.dataFor({ from: reading.at_s, to: reading.at_s }) ?? {}, row = firstFrom(times, reading.at_s + 1e-9) - 1;
    if (typeof values?.[row] !== "number" || typeof values[row + 1] !== "number") return "–";
    if (values[row] >= lane.logRange?.[1]) return `over ${quantity(values[row], lane.unit, 1)}`;
    return `${reduced ? "≈ " : ""}${quantity(values[row], lane.unit, 3)}`;
  }

  function draw() {
    frame = undefined;
    const { view } = plot, width = stack.clientWidth, pixels = Math.max(width - GUTTER_PX, 10), key = `${view.from} ${view.to} ${width}`;
    const inSight = channels.inSight(), stale = inSight.filter((lane) => drawnLanes.get(lane) !== key);
    for (const lane of stale) lane.select(view);
    for (const lane of stale) {
      lane.draw(view, width);
      drawnLanes.set(lane, key);
    }
    for (const lane of inSight) {
      lane.readout.textContent = readout(lane, readings[plot.active]);
      lane.node.classList.toggle("coarse", lane.lacks(view, pixels / 2));
    }
    const placed = (at, ...content) => { const node = element("div", "tick", content); plot.position(node, at); return node; };
    const wanted = tickMarks(view, pixels);
    ticks.replaceChildren(...wanted.map(([at, text]) => placed(at, at < view.to - 18 * (view.to - view.from) / pixels && element("span", "", text))));
    grid.replaceChildren(...wanted.map(([at]) => placed(at)));
    for (const { nodes, times } of marks) for (const node of nodes) plot.position(node, ...times);
    for (const name of "AB") {
      for (const node of [lines[name], handles[name]]) {
        plot.position(node, cursors[name]);
        node.classList.toggle("active", name === plot.active);
      }
      switches[name].ariaPressed = name === plot.active;
    }
    const used = readings[plot.active]?.window;
    plot.position(measured, used?.start_s, used?.end_s);
    period.textContent = `${Number(view.from.toFixed(6))} to ${Number(view.to.toFixed(6))} s`;
    surface.ariaBusy = channels.load(view, pixels);
  }

  const tool = (label, ariaLabel, onclick) => element("button", { type: "button", ariaLabel, title: ariaLabel, onclick }, label);
  const period = element("span", "quiet period");
  const tools = element("div", "tools", Object.values(switches),
    tool("+", "Zoom in", () => plot.zoom(1 / 2)), tool("−", "Zoom out", () => plot.zoom(2)),
    tool("‹", "Pan left", () => plot.pan(-1 / 4)), tool("›", "Pan right", () => plot.pan(1 / 4)),
    tool("A–B", "Zoom to the cursors", plot.between), tool("All", "Show the whole record", () => plot.show(0, duration)), period);
  ruler.append(labels, ticks, measured, ...Object.values(handles));
  backdrop.append(bands, grid, selection, ...Object.values(lines));
  const stack = element("div", "stack", backdrop, channels.lanes.map((lane) => lane.node));
  const surface = element("div", { className: "surface", tabIndex: 0, role: "group", ariaLabel: "Waveforms", ariaBusy: true },
    element("div", "pinned", tools, element("span", "quiet axis-name", "s"), ruler), stack);
  surface.style.setProperty("--gutter", `${GUTTER_PX}px`);
  listen(plot, surface, backdrop, selection);

  // Only the lanes on or near the screen are fetched and drawn, so their number does not matter.
  const laneOf = new Map(channels.lanes.map((lane) => [lane.node, lane]));
  const sight = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) laneOf.get(target).near = isIntersecting;
    redraw();
  }, { rootMargin: "300px 0px" });
  for (const node of laneOf.keys()) sight.observe(node);
  const sizer = new ResizeObserver(redraw);
  sizer.observe(stack);
  plot.node = element("section", "card plot", channels.chooser, status, surface, element("p", "quiet help", HELP));
  return plot;
}
