import { chart } from "./chart.js";
import { api, element } from "./dom.js";
import { unitPath } from "./format.js";

/**
 * @typedef {object} Strikes
 * @property {{ time: string, strikes: number }[]} days
 * @property {{ time: string, resistance_ohm: number | null }[]} items
 */

const EVERY_MS = 5000;
const HALF_DAY_S = 43200;

/** @param {{ time: string }} point */
const seconds = ({ time }) => Date.parse(time) / 1e3;

/**
 * The strikes of each day and the fault's resistance. It is empty until the unit has had one.
 * @param {string} name
 */
export function strikePanel(name) {
  const perDay = chart("Strikes per day", [{ style: "dot", label: "Strikes" }], { unit: name });
  const resistance = chart("Fault resistance, Ω", [{ style: "dot", label: "From a record" }], { unit: name });
  const node = element("div");
  const pair = element("div", "pair", perDay.node, resistance.node);
  let loadedMs = 0;

  async function refresh() {
    if (Date.now() - loadedMs < EVERY_MS) return;
    /** @type {Strikes} */
    const { days, items } = await api(`${unitPath(name)}/strikes`);
    loadedMs = Date.now();
    if (!items.length) return pair.remove();
    if (!pair.isConnected) node.append(pair);
    const span = [seconds(days[0]) - HALF_DAY_S, seconds(days[days.length - 1]) + 3 * HALF_DAY_S];
    perDay.show([days.map(seconds), days.map((day) => day.strikes)], span);
    resistance.show([items.map(seconds), items.map((one) => one.resistance_ohm)], span);
  }
  return { node, refresh, close: () => [perDay, resistance].forEach((one) => one.close()) };
}
