// The rows of the record viewer. Each draws the data it has, for whatever period is in view.
import { element } from "./dom.js";
import { quantity, svg } from "./record-common.js";

export const GUTTER_PX = 58;
const HEIGHT_PX = 62;
// Halfway between the text and the card in either theme, so that a cursor shows on it.
const ENVELOPE = "#79828b";
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

export function firstFrom(times, at) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < at) low = middle + 1;
    else high = middle;
  }
  return low;
}

function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return value && decade * [1, 1.5, 2, 3, 4, 5, 6, 8, 10].find((step) => step * decade >= value * 0.999999);
}

// Points within a pixel of each other fill it. Lines between them would leave stripes, which look
// like a modulation that is not there.
function envelope(plot) {
  const { ctx, bbox, scales, data: [times, values] } = plot;
  const stroke = new Path2D(), perSecond = bbox.width / (scales.x.max - scales.x.min);
  const [tops, bottoms] = [Infinity, -Infinity].map((start) => new Float64Array(Math.ceil(bbox.width) + 1).fill(start));
  let lastX = NaN, lastY = NaN;
  times.forEach((at, row) => {
    const x = (at - scales.x.min) * perSecond, y = values[row] === null ? NaN : plot.valToPos(values[row], "y", true);
    const joined = !Number.isNaN(y + lastY), [fromX, fromY] = joined ? [lastX, lastY] : [x, y];
    if (x - fromX > 1.5 * devicePixelRatio) {
      stroke.moveTo(bbox.left + fromX, fromY);
      stroke.lineTo(bbox.left + x, y);
    } else if (!Number.isNaN(y)) {
      for (let column = Math.floor(fromX); column <= x; column++) {
        tops[column] = Math.min(tops[column], fromY, y);
        bottoms[column] = Math.max(bottoms[column], fromY, y);
      }
    }
    [lastX, lastY] = [x, y];
  });
  // Whole pixels, one rectangle a column, are many times faster than a path of the same shape.
  ctx.save();
  ctx.fillStyle = ENVELOPE;
  tops.forEach((top, column) => top < Infinity && ctx.fillRect(Math.round(bbox.left) + column, Math.floor(top), 1, Math.ceil(bottoms[column]) - Math.floor(top) + 1));
  ctx.restore();
  return { stroke };
}

class Lane {
  near = false;
  // The lanes that share its scale.
  group = [this];

  constructor(name, note, kind) {
    this.name = name;
    this.readout = element("span", "at-cursor");
    this.holder = element("div", "track");
    this.node = element("div", `lane ${kind}`,
      element("div", "lane-head", element("span", "", element("b", "", name), note && element("span", "quiet", ` ${note}`)), this.readout), this.holder);
  }

  // The widest is kept beside the latest, so there is always something to draw while zooming out.
  take(data) {
    if (!this.widest || data.to - data.from >= this.widest.to - this.widest.from) this.widest = data;
    this.latest = data;
  }

  dataFor({ from, to }) {
    return this.latest?.from <= from && this.latest.to >= to ? this.latest : this.widest;
  }

  lacks(view, pixels) {
    const data = this.dataFor(view);
    if (!data || data.from > view.from || data.to < view.to) return true;
    return data.reduced && (data.to - data.from) / data.parts > 1.05 * (view.to - view.from) / pixels;
  }
}

export class AnalogLane extends Lane {
  constructor(name, note, unit, logRange = null) {
    super(name, note, "analog");
    Object.assign(this, { unit, logRange });
  }

  select(view) {
    const { times = [], values = [], reduced } = this.dataFor(view) ?? {};
    this.reduced = reduced;
    const rows = [Math.max(firstFrom(times, view.from) - 1, 0), firstFrom(times, view.to) + 1];
    this.shown = [times.slice(...rows), values.slice(...rows)];
    this.extremes = this.shown[1].reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [0, 0]);
  }

  draw(view, width) {
    const low = -roundUp(-Math.min(...this.group.map((lane) => lane.extremes?.[0] ?? 0)));
    const high = roundUp(Math.max(...this.group.map((lane) => lane.extremes?.[1] ?? 0))) || (low ? 0 : 1);
    const peak = Math.max(high, -low), alternates = Math.min(high, -low) > peak / 3;
    this.range = this.logRange ?? (alternates ? [-peak, peak] : [low, high]);
    this.plot ??= this.newPlot(width);
    this.plot.batch(() => {
      if (this.plot.width !== width) this.plot.setSize({ width, height: HEIGHT_PX });
      this.plot.setData(this.shown, false);
      this.plot.setScale("x", { min: view.from, max: view.to });
      this.plot.setScale("y", { min: this.range[0], max: this.range[1] });
    });
  }

  newPlot(width) {
    const line = uPlot.paths.linear(), text = colour("--text");
    const splits = () => {
      const [low, high] = this.range;
      return this.logRange ? [low, Math.sqrt(low * high), high] : low === -high ? [low, 0, high] : [low, high];
    };
    return new uPlot({
      width, height: HEIGHT_PX, padding: [6, 0, 6, 0], legend: { show: false }, cursor: { show: false }, select: { show: false },
      scales: { x: { time: false, auto: false }, y: { auto: false, distr: this.logRange ? 3 : 1 } },
      axes: [{ show: false }, {
        size: GUTTER_PX, gap: 3, font: "11px system-ui", stroke: colour("--quiet"), ticks: { show: false }, grid: { stroke: "#8884", width: 1 },
        space: 1, splits, filter: (_, all) => all, values: (_, all) => all.map((value) => quantity(value, ["V", "A", "Ω"].includes(this.unit) ? this.unit : "", 2)),
      }],
      // A line of one device pixel is drawn many times faster than a wider one.
      series: [{}, {
        stroke: () => (this.reduced ? ENVELOPE : text), width: 1 / devicePixelRatio, pxAlign: 0,
        paths: (plot, ...rest) => (this.reduced ? envelope(plot) : line(plot, ...rest)), points: { size: 3, space: 8, fill: text },
      }],
    }, [[], []], this.holder);
  }

  close() { this.plot?.destroy(); }
}

export class DigitalLane extends Lane {
  constructor(name, note) {
    super(name, note, "digital");
    this.line = svg("path", {});
    this.holder.append(svg("svg", { viewBox: "0 0 1000 10", preserveAspectRatio: "none", "aria-hidden": true }, this.line));
  }

  select() {}

  draw(view) {
    const data = this.dataFor(view);
    if (!data) return;
    const x = (at) => (1000 * (at - view.from) / (view.to - view.from)).toFixed(2);
    const [from, to] = [Math.max(view.from, data.from), Math.min(view.to, data.to)];
    const first = firstFrom(data.changes, from);
    let high = data.first !== (first % 2 === 1), path = `M${x(from)} 9.5V${high ? 0.5 : 9.5}`;
    for (const at of data.changes.slice(first, firstFrom(data.changes, to + 1e-9))) {
      high = !high;
      path += `H${x(at)}V${high ? 0.5 : 9.5}`;
    }
    this.line.setAttribute("d", `${path}H${x(to)}V9.5`);
  }

  close() {}
}
