import { demoTour } from "./demo-tour.js";
import { api, attempt, button, choice, element, field, fill, table } from "./dom.js";
import { actionRow, eventRow, session } from "./format.js";
import { sourceNote, sourceWarnings, unitCard } from "./unit-card.js";

const PAGE = 20;
const LARGEST_PAGE = 10000;
export const ALARM_PAGE = 500;

function recordDrop(units) {
  const result = element("div", { role: "status" });
  const unit = choice("unit", [["", "Detect from the channel names"], ...units.map(({ name }) => [name, name])]);
  async function send(files) {
    const body = new FormData();
    for (const file of files) body.append("files", file);
    const query = unit.value ? `&unit=${encodeURIComponent(unit.value)}` : "";
    const { items } = await api(`records?alert=false${query}`, "POST", body);
    const pageOf = (item) => (item.verdict === "healthy" || !item.event_id ? `#/checklist/${item.record_id}` : `#/event/${item.event_id}`);
    if (items.length === 1) location.hash = pageOf(items[0]);
    fill(result, items.map((item) => element("p", "", `${item.record}: `, item.error ?? element("a", { href: pageOf(item) }, item.summary))));
  }
  const input = element("input", { type: "file", multiple: true, accept: ".cfg,.dat,.cff,.cev,.zip,.csv,.xlsx" });
  input.onchange = () => attempt(() => send(input.files).finally(() => { input.value = ""; }));
  const node = element("section", "card", element("h3", "", "Analyse a record"),
    element("p", "quiet", "Drop a record anywhere on this page: a CFG file with its DAT file, a CFF file, an SEL CEV file, a zip file or a waveform table. No alert is sent. A healthy record gives a checklist of the plant file."),
    element("div", "row", field("Unit", unit), field("Files", input)), result);
  return { node, send };
}

const isWaiting = (event) => event.state.endsWith("unacknowledged");

function alarmRow(event) {
  // The store's own alarm has no id, and nothing can be written while it lasts.
  if (session.role !== "operator" || !isWaiting(event) || !event.id) return element("div", "alarm-row", eventRow(event));
  // The list closes up under the pointer, so the second half of a double click would hit another alarm.
  const onclick = ({ detail }) => detail < 2 && attempt(() => api(`events/${event.id}/acknowledge`, "POST"));
  return element("div", "alarm-row", eventRow(event),
    element("button", { type: "button", onclick, ariaLabel: `Acknowledge alarm ${event.id}` }, "Acknowledge"));
}

async function acknowledgeLowPriority() {
  const minor = [];
  for (let cursor = 0; cursor !== null;) {
    const page = await api(`alarms?limit=${LARGEST_PAGE}&cursor=${cursor}`);
    minor.push(...page.items.filter((event) => event.priority === "low" && isWaiting(event)));
    cursor = page.next_cursor;
  }
  for (const { id } of minor) await api(`events/${id}/acknowledge`, "POST");
}

export function plantView(plant) {
  const [units, sources, alarms, events] = ["units", "", "", ""].map((name) => element("div", name));
  const operates = session.role === "operator";
  const drop = operates && recordDrop(plant.units);
  const warnings = sourceWarnings();
  let shown = PAGE;
  const more = button("Show older events", () => { shown = Math.min(shown + PAGE, LARGEST_PAGE); });
  let alarmsWanted = ALARM_PAGE;
  const unlisted = element("span", "quiet");
  const moreAlarms = button("Show more alarms", () => { alarmsWanted = Math.min(alarmsWanted + ALARM_PAGE, LARGEST_PAGE); });
  const acknowledgeMinor = button("Acknowledge all low-priority alarms", acknowledgeLowPriority);
  return {
    nodes: [
      demoTour(),
      element("h2", "", "Units"), units, sources, warnings.node,
      element("h2", "", "Alarms"), alarms, element("p", "row", unlisted, moreAlarms, operates && acknowledgeMinor),
      element("h2", "", "Past events"), events, element("p", "", more), drop.node,
    ],
    drop: drop.send,
    get alarmsWanted() { return alarmsWanted; },
    async refresh(now) {
      const past = await api(`events?alarmed=false&limit=${shown}`);
      fill(units, now.units.map((unit) => unitCard(unit, now)));
      fill(sources, now.sources.filter(({ name }) => !now.units.some((u) => u.sources.includes(name))).map(sourceNote));
      warnings.show([...now.sources, { name: "http", warnings: now.httpWarnings }]);
      const sorted = [...now.alarms].sort((a, b) => a.test - b.test || isWaiting(b) - isWaiting(a));
      fill(alarms, sorted.length ? sorted.map(alarmRow) : element("p", "quiet", "No alarms."));
      unlisted.textContent = `The ${sorted.length} most urgent of ${now.tally.total} alarms are listed.`;
      unlisted.hidden = moreAlarms.hidden = !now.tally.next_cursor;
      fill(events, past.items.length ? past.items.map(eventRow) : element("p", "quiet", "There are no past events."));
      acknowledgeMinor.hidden = now.tally.unacknowledged.low < 2;
      more.hidden = !past.next_cursor;
    },
  };
}

export function logView() {
  const list = element("div", "card");
  const subject = ({ event_id: id, unit }) => (id ? element("a", { href: `#/event/${id}` }, `${unit ?? ""} event ${id}`) : unit);
  return {
    nodes: [element("h2", "", "The last 500 actions"), list],
    async refresh() {
      const { items } = await api("actions?limit=500");
      const rows = items.map((item) => [...actionRow(item), subject(item)]);
      fill(list, rows.length ? table(["When", "Who", "What", "Comment", "On"], rows) : "No action has been taken yet.");
    },
  };
}
