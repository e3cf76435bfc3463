// Which lanes a record has, in which order, and fetching what they lack.
import { element } from "./dom.js";
import { oneAtATime } from "./record-common.js";
import { AnalogLane, DigitalLane } from "./record-lanes.js";

const TRACES = {
  vn_v: ["Neutral, fundamental", "V"],
  vn3_v: ["Neutral, third harmonic", "V"],
  vt3_v: ["Terminals, third harmonic", "V"],
  r_injection_ohm: ["Injection, real part of V / I", "Ω"],
  insulation_ohm: ["Injection, resistance to ground", "Ω", [1, 1e6]],
};
// A fault lowers one phase and raises the others, which only a common scale shows.
const SHARED_SCALES = [["va", "vb", "vc"], ["vab", "vbc", "vca"], ["ia", "ib", "ic"]];
const MOST_AT_ONCE = 40, MOST_PARTS = 10000;

function note({ roles, factor = 1, inverted }) {
  if (!roles.length) return "";
  return `(${[...roles, factor !== 1 && `× ${factor}`, inverted && "inverted"].filter(Boolean).join(", ")})`;
}

export function recordChannels(requests, record, { onChange, status }) {
  const analog = record.analog.map((channel, index) =>
    Object.assign(new AnalogLane(channel.name, note(channel), channel.value_unit), { index, kind: "analog", roles: channel.roles }));
  const digital = record.digital.map((channel, index) =>
    Object.assign(new DigitalLane(channel.name, note(channel)), { index, kind: "digital", roles: channel.roles }));
  const traces = Object.entries(TRACES).map(([key, [name, ...scale]]) =>
    Object.assign(new AnalogLane(name, "derived", ...scale), { key, kind: "trace", roles: [], absent: true }));
  for (const roles of SHARED_SCALES) {
    const group = analog.filter((lane) => roles.includes(lane.roles[0]));
    for (const lane of group) lane.group = group;
  }
  const mapped = [...analog, ...digital].filter((lane) => lane.roles.length);
  const lanes = [...mapped, ...traces, ...[...analog, ...digital].filter((lane) => !lane.roles.length)];
  const isUsual = (lane) => lane.kind !== "digital" || lane.roles.length > 0 || record.digital[lane.index].changes > 0;
  const count = element("summary", "");
  for (const lane of lanes) {
    lane.box = element("input", { type: "checkbox", checked: isUsual(lane), onchange: showChosen });
    lane.choice = element("label", "", lane.box, lane.name);
  }

  function showChosen() {
    for (const lane of lanes) {
      lane.choice.hidden = Boolean(lane.absent);
      lane.node.hidden = lane.absent || !lane.box.checked;
    }
    const real = [...analog, ...digital];
    count.textContent = `Channels: ${real.filter((lane) => lane.box.checked).length} of ${real.length} shown`;
  }

  const preset = (label, test) => element("button", { type: "button", onclick() {
    for (const lane of lanes) lane.box.checked = test(lane);
    showChosen();
  } }, label);
  const chooser = element("details", "chooser", count,
    element("div", "row", preset("All", () => true), preset("All but steady contacts", isUsual),
      preset("Those in the plant file", (lane) => lane.kind === "trace" || lane.roles.length > 0), preset("None", () => false)),
    element("div", "choices", lanes.map((lane) => lane.choice)));
  showChosen();

  let view, pixels, traced = false;
  const inSight = () => lanes.filter((lane) => !lane.node.hidden && lane.group.some((one) => one.near));
  const lacking = (isTrace) => inSight().filter((lane) => (lane.kind === "trace") === isTrace && lane.lacks(view, pixels));

  // With a view's width on each side, so that a pan finds its data there.
  function wanted() {
    const width = view.to - view.from;
    const [from, to] = [Math.max(view.from - width, 0), Math.min(view.to + width, record.duration_s)];
    const parts = Math.min(Math.ceil(pixels * (to - from) / width), MOST_PARTS);
    return { period: { from, to, parts }, query: [["start_s", from], ["end_s", to], ["parts", parts]] };
  }

  const [waveStatus, traceStatus, traceLimit] = [0, 1, 2].map(() => element("p", { className: "note", role: "status" }));
  status.append(waveStatus, traceStatus, traceLimit);
  const loadWaveforms = oneAtATime(requests, waveStatus, "The waveforms", async () => {
    const asked = lacking(false).slice(0, MOST_AT_ONCE), { period, query } = wanted();
    if (!asked.length) return;
    const found = await requests.get("waveforms", [...query, ...asked.map((lane) => [lane.kind, lane.index])]);
    const common = { ...period, reduced: found.reduced };
    for (const { index, values } of found.analog) analog[index].take({ ...common, times: found.time_s, values });
    for (const { index, first, changes_s: changes } of found.digital) digital[index].take({ ...common, first, changes });
    onChange();
  });
  const loadTraces = oneAtATime(requests, traceStatus, "The derived traces", async () => {
    if (traced && !lacking(true).length) return;
    const { period, query } = wanted(), asked = { ...view, parts: pixels }, found = await requests.get("traces", query);
    // The traces of a very long record may cover only a part, and then they serve only this view.
    const isCut = found.start_s > period.from || found.end_s < period.to;
    const covered = isCut ? { ...asked, cut: [found.start_s, found.end_s] } : period;
    for (const lane of traces) {
      const trace = found.traces.find(({ name }) => name === lane.key);
      lane.absent &&= !trace;
      lane.take({ ...covered, reduced: isCut || Boolean(trace?.reduced), times: trace?.time_s, values: trace?.values });
    }
    traced = true;
    showChosen();
    onChange();
  });

  return {
    lanes, chooser, inSight,
    // Whether anything is still to come.
    load(now, width) {
      [view, pixels] = [{ ...now }, width];
      const cut = traces[0].dataFor(view)?.cut;
      traceLimit.textContent = cut && (cut[0] > view.from || cut[1] < view.to)
        ? `The derived traces are drawn only from ${cut[0].toFixed(1)} to ${cut[1].toFixed(1)} s. Zoom in to see them elsewhere.` : "";
      const waiting = lacking(false).length > 0;
      if (waiting) loadWaveforms();
      const drawn = [...analog, ...digital].some((lane) => lane.latest) || !waiting;
      if (drawn && (!traced || lacking(true).length)) loadTraces();
      return waiting || !traced || lacking(true).length > 0;
    },
  };
}
