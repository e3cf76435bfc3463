import { element } from "./dom.js";
import { localTime, session } from "./format.js";

const colour = (name) => () => getComputedStyle(document.documentElement).getPropertyValue(name);
const figure = (value) => (value === null ? "–" : String(Number(value.toPrecision(4))));
const DATES = [[3600 * 20, "{MM}-{DD}", null, null, null, null, null, null, 1],
  [60, "{HH}:{mm}", "\n{MM}-{DD}", null, "\n{MM}-{DD}", null, null, null, 1],
  [0.001, "{HH}:{mm}:{ss}", null, null, null, null, null, null, 1]];

// `series` are labels. With three or more, the second and third bound a band.
export function chart(title, series, { xLabel, onZoom, log } = {}) {
  const holder = element("div", "");
  const node = element("section", "card", element("h3", "", title), holder);
  const axis = { stroke: colour("--quiet"), grid: { stroke: "#8883", width: 1 }, ticks: { show: false } };
  const styles = [
    { stroke: colour("--text"), width: 1.5 },
    { stroke: "#8886", width: 0.5, points: { show: false } },
    { stroke: "#8886", width: 0.5, points: { show: false } },
    { stroke: colour("--text"), points: { show: true, size: 11, fill: colour("--text") } },
  ];
  const plot = new uPlot({
    width: 280,
    height: 190,
    tzDate: (seconds) => (session.timezone ? uPlot.tzDate(new Date(seconds * 1e3), session.timezone) : new Date(seconds * 1e3)),
    scales: { x: { time: !xLabel }, y: log ? { distr: 3 } : {} },
    axes: [xLabel ? axis : { ...axis, values: DATES, space: 70 }, axis],
    series: [
      { label: xLabel ?? "Time", value: (_, x) => (x === null ? "–" : xLabel ? figure(x) : localTime(x * 1e3)) },
      ...series.map((label, index) => ({ label, value: (_, y) => figure(y ?? null), spanGaps: Boolean(xLabel), ...styles[index] })),
    ],
    bands: series.length > 2 ? [{ series: [3, 2], fill: "#8884" }] : [],
    cursor: { drag: { x: Boolean(onZoom), setScale: false } },
    hooks: {
      setSelect: [({ select }) => {
        if (select.width < 5) return;
        onZoom(...[select.left, select.left + select.width].map((at) => plot.posToVal(at, "x")));
        plot.setSelect({ width: 0, height: 0 }, false);
      }],
    },
  }, [[], ...series.map(() => [])], holder);
  const sizer = new ResizeObserver(() => requestAnimationFrame(() => plot.setSize({ width: holder.clientWidth, height: 190 })));
  sizer.observe(holder);
  return {
    node,
    show(data, span) {
      plot.setData(data, !span);
      if (span) plot.setScale("x", { min: span[0], max: span[1] });
    },
    close() { sizer.disconnect(); plot.destroy(); },
  };
}
