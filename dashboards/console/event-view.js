import { api, button, choice, element, field, fill, request, table } from "./dom.js";
import { ALARM_STATES, actionRow, colour, deliveryRow, localTime, priority, session, unitLink } from "./format.js";
import { incidentPanel } from "./incident-view.js";
import { repairForms } from "./repair.js";
import { trendPanel } from "./trends.js";

const HOUR_S = 3600, DAY_S = 86400;
const timeWords = (seconds) => (seconds < DAY_S ? `${seconds / HOUR_S} h` : seconds === DAY_S ? "1 day" : `${seconds / DAY_S} days`);

export function eventView(id) {
  const [lead, status, links, report, history] = ["", "", "row", "", "pair"].map((name) => element("div", name));
  const operates = session.role === "operator";
  const comment = element("input", { maxLength: 2000 });
  const duration = choice("duration", []);
  const act = (action, body = () => ({ comment: comment.value })) => async () => {
    await api(`events/${id}/${action}`, "POST", body());
    comment.value = "";
  };
  const steps = {
    acknowledge: button("Acknowledge", act("acknowledge")),
    reset: button("Reset the latch", act("reset")),
    shelve: element("span", "row", button("Shelve", act("shelve", () => ({ reason: comment.value, duration_s: Number(duration.value) }))), field("for", duration)),
    unshelve: button("Unshelve", act("unshelve")),
  };
  const controls = element("div", "row", field("Comment", comment, true), Object.values(steps));
  const alarm = element("section", "card alarm", status, operates && controls, links);
  const repair = repairForms(id);
  const incident = incidentPanel(id, operates);
  const around = element("div", "");
  let drawn, trends;

  async function drawTrends(event, unit) {
    if (!trends) {
      // Insulation degrades over days. Everything else is over in minutes, though strikes may come days before.
      trends = trendPanel(unit, event.trend ? 7 * DAY_S : HOUR_S, Date.parse(event.finding?.last_time ?? event.time) / 1e3);
      fill(around, trends.node && [element("h2", "", "Trends around the event"), trends.node]);
    }
    await trends.refresh(unit);
  }

  async function draw(event) {
    const key = JSON.stringify([event.message, event.finding, event.trend, event.found, event.narrowed, event.notes, event.bus]);
    if (key === drawn) return;
    // The service escapes all text in it, and the page's policy would run no script from it.
    report.innerHTML = await (await request(`api/v1/events/${id}/report?fragment=true`)).text();
    lead.replaceChildren(report.querySelector(".lead"));
    drawn = key;
  }

  return {
    nodes: [lead, alarm, report, incident.node, around, operates && repair.node, history],
    close: () => trends?.close(),
    async refresh(plant) {
      const event = await api(`events/${id}`);
      await draw(event);
      const { state, record_id: record, shelving } = event;
      const unit = plant.units.find(({ name }) => name === event.unit);
      alarm.className = `card alarm ${colour(event)}`;
      fill(status, priority(event), " ", element("b", "", ALARM_STATES[state]),
        state === "shelved" && ` until ${localTime(event.shelved_until)}`,
        event.active ? ". The condition is active." : event.cleared_time && `. The condition cleared at ${localTime(event.cleared_time)}.`);
      steps.acknowledge.hidden = !state.endsWith("unacknowledged");
      steps.reset.hidden = !state.startsWith("latched");
      steps.shelve.hidden = ["normal", "shelved", "maintenance"].includes(state);
      fill(duration, shelving.durations_s.map((value) => element("option", { value }, timeWords(value))));
      comment.placeholder = shelving.needs_reason && !steps.shelve.hidden ? "Shelving needs a reason" : "";
      steps.unshelve.hidden = state !== "shelved";
      controls.hidden = Object.values(steps).every((step) => step.hidden);
      repair.show(event);
      fill(links, unit && element("a", { href: unitLink(unit.name) }, `Unit ${unit.name}`),
        element("a", { href: `api/v1/events/${id}/report` }, "Printable report"),
        record && element("a", { href: `#/record/${record}` }, "View the record"),
        record && element("a", { href: `api/v1/records/${record}/original` }, "Download the record"),
        record && operates && button("Analyse again", () => api(`records/${record}/analyze`, "POST")));
      const card = (title, header, rows, none) => element("section", "card", element("h3", "", title),
        rows.length ? table(header, rows) : element("p", "quiet", none));
      fill(history,
        card("Actions", ["When", "Who", "What", "Comment"], event.actions.map(actionRow), "No action has been taken yet."),
        card("Alerts", ["Target", "Why", "State"], event.deliveries.map(deliveryRow), "No alert was sent."));
      await incident.show(event);
      if (unit && event.sources.includes("stream")) await drawTrends(event, unit);
    },
  };
}
