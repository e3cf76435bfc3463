// What the service measures at the cursors. Nothing is calculated here but their difference.
import { choice, element, field, fill, table } from "./dom.js";
import { localTime } from "./format.js";
import { oneAtATime, quantity, svg } from "./record-common.js";

const VOLTAGES = ["va", "vb", "vc", "vab", "vbc", "vca", "vn"], CURRENTS = ["ia", "ib", "ic", "i_neutral"];
const CYCLES = [["", "automatic"], ...[1, 2, 3, 6, 10, 30].map((count) => [count, `${count} ${count > 1 ? "cycles" : "cycle"}`])];
const RADIUS = 100;

const angle = (phasor) => (phasor?.rms ? `${phasor.angle_deg.toFixed(1).replace("-", "−")}°` : "–");
const difference = (a, b) => (a === null || b === null ? null : b - a);
const percent = (part, whole) => (whole > 0 && part !== undefined ? `${(100 * part / whole).toFixed(2)}\u00a0%` : "–");
const numbers = (header, rows) => Object.assign(table(header, rows), { className: "numbers" });

function phasorDiagram(record, reading) {
  const drawn = (roles, kind, reach) => {
    const found = record.analog.map((channel, index) => ({ ...channel, ...reading.analog[index].fundamental }))
      .filter((one) => one.rms > 0 && roles.includes(one.roles[0]));
    const longest = Math.max(...found.map((one) => one.rms));
    const arrows = found.map(({ name, rms, angle_deg: degrees }) => {
      const length = reach * rms / longest, [x, y] = [Math.cos, Math.sin].map((of) => of(-degrees * Math.PI / 180));
      const head = length > 8 ? "m-7 -3l7 3l-7 3" : "";
      return svg("g", { class: kind }, svg("path", { d: `M0 0H${length}`, class: "shaft", transform: `rotate(${-degrees})` }),
        svg("path", { d: `M${length} 0${head}`, transform: `rotate(${-degrees})` }),
        svg("text", { x: x * (length + 5), y: y * (length + 11) + 4, "text-anchor": x > 0.3 ? "start" : x < -0.3 ? "end" : "middle" }, name.slice(0, 10)));
    });
    return { arrows, scale: found.length && quantity(longest * RADIUS / reach, found[0].value_unit, 3) };
  };
  const [voltages, currents] = [drawn(VOLTAGES, "voltage", RADIUS), drawn(CURRENTS, "current", 0.6 * RADIUS)];
  const scales = [voltages.scale && `${voltages.scale} (solid)`, currents.scale && `${currents.scale} (dashed)`].filter(Boolean);
  return scales.length > 0 && [
    svg("svg", { viewBox: "-170 -122 340 244", class: "phasors", role: "img", "aria-label": "Phasor diagram" },
      svg("circle", { r: RADIUS, class: "frame" }), svg("path", { d: `M${-RADIUS} 0H${RADIUS}M0 ${-RADIUS}V${RADIUS}`, class: "frame" }),
      currents.arrows, voltages.arrows),
    element("p", "quiet", `The circle is ${scales.join(" and ")}.`)];
}

function sequenceTable({ voltage, current }) {
  const cells = (set, key, unit) => (set ? [quantity(set[key]?.rms, unit), angle(set[key])] : ["–", "–"]);
  return (voltage || current) && [element("h3", "", "Sequence components"), numbers(["", "Voltage", "Angle", "Current", "Angle"],
    [["Positive", "positive"], ["Negative", "negative"], ["Zero", "zero"]].map(([label, key]) => [label, ...cells(voltage, key, "V"), ...cells(current, key, "A")]))];
}

function channelTable(record, reading) {
  return numbers(["Channel", "RMS", "Fundamental", "Angle"], record.analog.map(({ name, value_unit: unit }, index) => {
    const { rms, fundamental } = reading.analog[index];
    return [name, quantity(rms, unit), quantity(fundamental?.rms, unit), angle(fundamental)];
  }));
}

function differenceTable(record, ...readings) {
  return numbers(["Channel", "At A", "At B", "B − A", "In RMS"], record.analog.map(({ name, value_unit: unit }, index) => {
    const [a, b] = readings.map(({ analog }) => analog[index]);
    return [name, ...[a.value, b.value, difference(a.value, b.value), difference(a.rms, b.rms)].map((value) => quantity(value, unit))];
  }));
}

function harmonicTable(channel, { harmonics, offset, injected }, injectionHz) {
  const rows = [["DC", offset], ...(injected === null ? [] : [[`${injectionHz} Hz`, injected]]), ...harmonics.map((rms, index) => [`${index + 1}`, rms])];
  const largest = Math.max(...rows.map(([, rms]) => Math.abs(rms))) || 1;
  return harmonics.length > 0 && numbers(["Order", "RMS", "Of order 1", ""], rows.map(([label, rms]) => {
    const bar = svg("svg", { viewBox: "0 0 100 1", preserveAspectRatio: "none", class: "bar", "aria-hidden": true }, svg("rect", { width: 100 * Math.abs(rms) / largest, height: 1 }));
    return [label, quantity(rms, channel.value_unit), percent(Math.abs(rms), harmonics[0]), bar];
  }));
}

function windowNote({ window: used, problem }, filtered) {
  if (!used) return `${problem} Only the samples' own values are given.`;
  return `Measured from ${used.start_s.toFixed(4)} to ${used.end_s.toFixed(4)} s, over ${used.cycles} ${used.cycles > 1 ? "cycles" : "cycle"} of `
    + `${used.frequency_hz.toFixed(2)}\u00a0Hz${used.frequency_measured ? "" : " (assumed)"}. Angles are from ${used.angles_from}, and the rotation is ${used.rotation}.`
    + (filtered ? " The relay has filtered this record, so it has no harmonics." : "");
}

export function cursorPanel(requests, record, getPlot) {
  const readings = {}, decimals = Math.max(Math.ceil(Math.log10(record.highest_rate_hz)) + 1, 3);
  const [gap, clock, values, spectrum, differences] = ["", "quiet", "", "", ""].map((name) => element("div", name));
  const status = element("p", { className: "note", role: "status" });
  const inputs = Object.fromEntries([..."AB"].map((name) => [name, element("input", {
    type: "number", step: "any", onchange: ({ target }) => target.value && getPlot().place(name, target.valueAsNumber, true),
  })]));
  const cycles = choice("cycles", CYCLES), harmonicsOf = choice("channel", record.analog.map(({ name }, index) => [index, name]));
  harmonicsOf.value = Math.max(record.analog.findIndex(({ roles }) => roles.includes("vn")), 0);

  function show() {
    const plot = getPlot(), { cursors, active } = plot, { A, B } = readings, reading = readings[active];
    for (const name of "AB") if (document.activeElement !== inputs[name]) inputs[name].value = cursors[name].toFixed(decimals);
    const apart = cursors.B - cursors.A, hertz = reading?.window?.frequency_hz;
    fill(gap, element("b", "", `B − A = ${(1000 * apart).toFixed(decimals - 3).replace("-", "−")} ms`), hertz && `, or ${Math.abs(apart * hertz).toFixed(2)} cycles`);
    if (!A || !B) return;
    const moment = record.start && new Date(Date.parse(record.start) + 1000 * reading.at_s);
    const stamp = moment && localTime(moment).replace(/:\d\d(?= )/, (seconds) => `${seconds}.${String(moment.getMilliseconds()).padStart(3, "0")}`);
    fill(clock, stamp && `Cursor ${active} is at ${stamp}.`);
    fill(values, element("h3", "", `At cursor ${active}`), element("p", "quiet", windowNote(reading, record.filtered)),
      phasorDiagram(record, reading), sequenceTable(reading), element("h3", "", "Channels"), channelTable(record, reading));
    fill(differences, element("h3", "", "From A to B"), differenceTable(record, A, B));
    const index = harmonicsOf.value;
    fill(spectrum, record.analog.length > 0 && harmonicTable(record.analog[index], reading.analog[index], reading.window?.injection_hz));
    plot.read(readings);
  }

  const measure = oneAtATime(requests, status, "The values at the cursor", async () => {
    const { cursors } = getPlot(), length = cycles.value;
    for (const name of "AB") {
      const asked = cursors[name];
      if (readings[name]?.at_s === asked && readings[name].length === length) continue;
      readings[name] = { ...await requests.get("cursor", { at_s: asked, ...(length && { cycles: length }) }), length };
      if (cursors[name] === asked) cursors[name] = readings[name].at_s; // it snaps to the sample
    }
    if (!requests.closed) show();
  });
  cycles.onchange = measure;
  harmonicsOf.onchange = show;
  return {
    node: element("section", { className: "card cursors", ariaLabel: "Cursors" },
      element("div", "row", field("A, s", inputs.A), field("B, s", inputs.B), field("Window", cycles)), gap, clock, status, values,
      element("div", "row", element("h3", "", "Harmonics"), field("Channel", harmonicsOf)), spectrum, differences),
    measure,
  };
}
