import { chart } from "./chart.js";
import { api, button, choice, element, field, fill, form, table } from "./dom.js";
import { searchLink } from "./event-search.js";
import { eventRow, kindWords, localTime, session, unitPath } from "./format.js";
import { strikePanel } from "./strikes.js";
import { trendPanel } from "./trends.js";
import { unitCard } from "./unit-card.js";

const WINDOWS = [[8, "8 h"], [24, "1 day"], [72, "3 days"], [168, "7 days"], [720, "30 days"]];
// The baseline changes over hours.
const CURVE_EVERY_MS = 5000;

function maintenance(path) {
  const open = ({ hours, comment }) =>
    api(`${path}/maintenance`, "POST", { end: new Date(Date.now() + hours * 3600e3).toISOString(), comment });
  const running = element("div", "row");
  const node = element("section", "card", element("h3", "", "Maintenance"),
    element("p", "quiet", "During a maintenance window, a ground on the stopped machine sends no alert. It is alarmed when the window ends or the field is applied."),
    form(open, field("From now, for", choice("hours", WINDOWS)),
      field("Reason", element("input", { name: "comment", maxLength: 2000 }), true), element("button", "", "Open a window")),
    running);
  const show = (window) => fill(running, window && [`Opened by ${window.who} until ${localTime(window.end)}. ${window.comment}`,
    button("End it now", () => api(`${path}/maintenance/${window.id}`, "DELETE"))]);
  return { node, show };
}

function detectable(path) {
  const rows = element("div");
  const draw = async () => {
    if (rows.childElementCount) return;
    const { items } = await api(`${path}/detectable`);
    fill(rows, table(["Condition", "Shown", "Remark"],
      items.map((one) => [kindWords(one.kind), one.can_show ? "yes" : "no", one.remark])));
  };
  return { node: element("section", "card", element("h3", "", "What this unit's tags can show"), rows), draw };
}

function baseline(path) {
  const offer = element("p", "note", "The baseline no longer fits this machine. If it was changed on purpose, relearn the baseline.");
  const relearn = () => confirm("Forget what is normal for this unit, and clear its active conditions?") && api(`${path}/baseline/reset`, "POST");
  const node = element("section", "card", element("h3", "", "Baseline"), offer,
    element("p", "quiet", "Relearn it after a rewind or a change of capacitors, while the machine is known to be healthy."),
    button("Relearn the baseline", relearn));
  return { node, show: (conditions) => { offer.hidden = !conditions.some(({ kind }) => kind === "data_baseline_outdated"); } };
}

function loadCurve(name) {
  const parts = [{ style: "line", label: "Learned" }, { style: "normal", label: "Normal" }, { style: "dot", label: "Now" }];
  const { node, show, close } = chart("Third harmonic against load, V", parts, { unit: name, xLabel: "MW" });
  let curve, loadedMs = 0;
  async function refresh({ values, stale, state }) {
    if (Date.now() - loadedMs > CURVE_EVERY_MS) [curve, loadedMs] = [(await api(`${unitPath(name)}/third-harmonic`)).items, Date.now()];
    const rows = curve.map((at) => [at.active_power_w / 1e6, at.mean_v, at.low_v, at.high_v, null]);
    const present = !stale && state === "on_line" && "vn3" in values && "active_power" in values;
    if (present) rows.push([values.active_power / 1e6, null, null, null, values.vn3]);
    rows.sort((a, b) => a[0] - b[0]);
    show([0, 1, 2, 3, 4].map((index) => rows.map((row) => row[index])));
  }
  return { node, refresh, close };
}

export function unitView(name, plant) {
  const first = plant.units.find((unit) => unit.name === name);
  if (!first) return { nodes: [element("p", "", `There is no unit ${name}.`)] };
  const path = unitPath(name);
  const [card, events] = [element("div"), element("div")];
  const trends = trendPanel(first, 86400);
  const byLoad = ["vn3", "active_power"].every((quantity) => first.quantities.includes(quantity)) && loadCurve(name);
  const [windows, learning] = [maintenance(path), baseline(path)];
  const reach = first.type !== "bus" && detectable(path);
  const strikes = first.type !== "bus" && strikePanel(name);

  return {
    nodes: [
      element("div", "pair", card, byLoad.node),
      strikes && strikes.node,
      trends.node,
      reach && reach.node,
      session.role === "operator" && first.type !== "bus" && element("div", "pair", windows.node, learning.node),
      element("h2", "", "Latest events"), events,
      element("p", "", element("a", { href: searchLink({ unit: name }) }, "Search this unit's events")),
    ],
    async refresh(now) {
      const unit = now.units.find((other) => other.name === name);
      fill(card, unitCard(unit, now));
      windows.show(unit.maintenance);
      learning.show(unit.conditions);
      if (reach) await reach.draw();
      await trends.refresh(unit);
      if (strikes) await strikes.refresh();
      if (byLoad) await byLoad.refresh(unit);
      const { items } = await api(`events?unit=${encodeURIComponent(name)}&limit=10`);
      fill(events, items.length ? items.map(eventRow) : element("p", "quiet", "This unit has no events."));
    },
    close: () => [byLoad, trends, strikes].forEach((one) => one && one.close()),
  };
}
