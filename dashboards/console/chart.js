import { downloadCsv } from "./csv.js";
import { element, fill } from "./dom.js";
import { colour, localTime, priorityShape, session } from "./format.js";

const HEIGHT = 200;
const paint = (name) => () => getComputedStyle(document.documentElement).getPropertyValue(name);
const figure = (value) => String(Number(value.toPrecision(4)));
const DATES = [[3600 * 20, "{MM}-{DD}", null, null, null, null, null, null, 1],
  [60, "{HH}:{mm}", "\n{MM}-{DD}", null, "\n{MM}-{DD}", null, null, null, 1],
  [0.001, "{HH}:{mm}:{ss}", null, null, null, null, null, null, 1]];
const EDGE = { width: 0.5, stroke: "#8886", points: { show: false } };
// How each part of a chart is drawn. A part with a fill has two columns: its lowest and its highest.
const STYLES = {
  normal: { fill: "#8883", series: { ...EDGE, width: 1, stroke: paint("--quiet"), dash: [2, 3] } },
  range: { fill: "#8887", series: EDGE },
  line: { series: { stroke: paint("--text"), width: 1.5 } },
  overlay: { series: { stroke: paint("--quiet"), width: 1.5, dash: [7, 4], scale: "overlay" } },
  dot: { series: { stroke: paint("--text"), points: { show: true, size: 11, fill: paint("--text") } } },
};
const isKnown = (value) => value !== null && value !== undefined;

// Each of `parts` has a `style` and a `label`. The data has x, and then the columns of each part.
export function chart(title, parts, { unit, xLabel, onZoom, log, control }) {
  const columns = parts.flatMap((part) => (STYLES[part.style].fill ? [", lowest", ", highest"] : [""]).map((end) => ({ part, end })));
  const indexesOf = (part) => columns.flatMap((column, index) => (column.part === part ? [index + 1] : []));
  const [holder, key, readout, marks] = ["", "key quiet", "readout", "marks"].map((name) => element("div", name));
  const xText = (x) => (xLabel ? `${figure(x)} ${xLabel}` : localTime(x * 1e3));
  let drawn = [], marked = [];

  function showReadout({ cursor: { idx, left }, data, over }) {
    readout.hidden = !isKnown(idx) || !isKnown(data[0][idx]);
    if (readout.hidden) return;
    readout.classList.toggle("left", left > over.clientWidth / 2);
    fill(readout, xText(data[0][idx]), drawn.map((part) => {
      const values = indexesOf(part).map((index) => data[index][idx]);
      return values.every(isKnown) && element("div", "", `${part.label}: `, element("b", "", values.map(figure).join(" to ")));
    }));
  }

  function download() {
    const indexes = drawn.flatMap(indexesOf), { data } = plot;
    const rows = data[0].map((x, at) => [x, ...indexes.map((index) => data[index][at])]).filter((row) => row.slice(1).some(isKnown));
    rows.push(...marked.map((event) => [Date.parse(event.time) / 1e3, ...indexes.map(() => null), event.message]));
    const header = indexes.map((index) => columns[index - 1]).map(({ part, end }) => `${part.heading ?? `${title}: ${part.label.toLowerCase()}`}${end}`);
    const events = marked.length ? ["Event"] : [];
    downloadCsv(`${unit} ${title}`, [[xLabel ?? "Time, UTC", ...header, ...events],
      ...rows.sort((a, b) => a[0] - b[0]).map(([x, ...cells]) =>
        [xLabel ? x : new Date(x * 1e3).toISOString(), ...[...header, ...events].map((_, at) => cells[at])])]);
  }

  const axis = { stroke: paint("--quiet"), grid: { stroke: "#8883", width: 1 }, ticks: { show: false } };
  const plot = new uPlot({
    width: 280,
    height: HEIGHT,
    legend: { show: false },
    tzDate: (seconds) => (session.timezone ? uPlot.tzDate(new Date(seconds * 1e3), session.timezone) : new Date(seconds * 1e3)),
    scales: { x: { time: !xLabel }, y: log ? { distr: 3 } : {}, overlay: {} },
    axes: [xLabel ? { ...axis, size: 30 } : { ...axis, values: DATES, space: 70, size: 40 }, axis, { ...axis, scale: "overlay", side: 1, grid: { show: false } }],
    series: [{}, ...columns.map(({ part }) => ({ spanGaps: Boolean(xLabel), ...STYLES[part.style].series }))],
    bands: parts.filter(({ style }) => STYLES[style].fill).map((part) => ({ series: indexesOf(part).reverse(), fill: STYLES[part.style].fill })),
    cursor: { y: false, drag: { x: Boolean(onZoom), setScale: false } },
    hooks: {
      setCursor: [showReadout],
      setSelect: [({ select }) => {
        if (select.width < 5) return;
        onZoom(...[select.left, select.left + select.width].map((at) => plot.posToVal(at, "x")));
        plot.setSelect({ width: 0, height: 0 }, false);
      }],
    },
  }, [[], ...columns.map(() => [])], holder);
  readout.hidden = true;
  plot.over.append(marks, readout);
  const sizer = new ResizeObserver(() => requestAnimationFrame(() => plot.setSize({ width: holder.clientWidth, height: HEIGHT })));
  sizer.observe(holder);

  function mark(event, [from, to]) {
    // The lists of events serve the keyboard, which would otherwise stop at each mark of each chart.
    const link = element("a", { className: colour(event), href: `#/event/${event.id}`, tabIndex: -1,
      title: `${localTime(event.time)}: ${event.message}` }, priorityShape(event));
    link.style.left = `${(100 * (Date.parse(event.time) / 1e3 - from) / (to - from)).toFixed(2)}%`;
    return link;
  }

  const save = element("button", { type: "button", onclick: download, ariaLabel: `CSV of ${title}` }, "CSV");
  return {
    node: element("section", "card chart", element("div", "row", element("h3", "", title), control, save), holder, key),
    show(data, span, events = []) {
      plot.setData(data, !span);
      if (span) plot.setScale("x", { min: span[0], max: span[1] });
      drawn = parts.filter((part) => data[indexesOf(part)[0]].some(isKnown));
      marked = events;
      fill(marks, events.map((event) => mark(event, span)));
      fill(key, drawn.length ? drawn.map(({ style, label }) => element("span", style, label)) : "There are no values to show.");
    },
    close() { sizer.disconnect(); plot.destroy(); },
  };
}
