import { element } from "./dom.js";

export const session = {};

const PRIORITIES = { critical: "▲ Critical", high: "◆ High", low: "● Low" };
export const ALARM_STATES = {
  unacknowledged: "Unacknowledged",
  acknowledged: "Acknowledged",
  returned_unacknowledged: "Returned, unacknowledged",
  latched_unacknowledged: "Latched, unacknowledged",
  latched_acknowledged: "Latched",
  shelved: "Shelved",
  maintenance: "In maintenance",
  normal: "Ended",
};

// These words are stored, and programs read them, so they are reworded only for display.
const ACTIONS = { sounded: "alarmed again", found: "fault location recorded", dc_test: "DC test recorded", dc_test_withdrawn: "DC test withdrawn" };
const REASONS = { "still stands": "still active", "shelf expired": "no longer shelved" };
const reasonWords = (reason) => (Object.hasOwn(REASONS, reason) ? REASONS[reason] : reason);

// Making a formatter takes far longer than using it, and a list of alarms has hundreds of times.
const formatters = {};

export function localTime(time) {
  const timeZone = session.timezone ?? undefined, date = new Date(time);
  const [day, zone] = formatters[timeZone] ??= [
    // Swedish writes dates as ISO 8601 does.
    new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" }),
    new Intl.DateTimeFormat("en-GB", { timeZone, timeZoneName: "short" }),
  ];
  return `${day.format(date)} ${zone.formatToParts(date).find((part) => part.type === "timeZoneName").value}`;
}

export function ohms(value) {
  if (value >= 1e6) return "over 1 MΩ";
  return value >= 1e3 ? `${(value / 1e3).toFixed(value < 1e4 ? 1 : 0)} kΩ` : `${value.toFixed(0)} Ω`;
}

export const isQuiet = (event) => ["normal", "shelved", "maintenance"].includes(event.state);
export const colour = (event) => (isQuiet(event) ? "" : event.priority);
export const priority = (event) => element("b", "priority", PRIORITIES[event.priority]);
export const priorityShape = (event) => PRIORITIES[event.priority][0];
export const kindWords = (kind) => kind.replaceAll("_", " ");
export const words = (text) => text.replace(/(\d) (%|k?Ω)/g, "$1\u00a0$2");
export const unitPath = (name) => `units/${encodeURIComponent(name)}`;
export const unitLink = (name) => `#/unit/${encodeURIComponent(name)}`;

export function eventRow(event) {
  return element("a", { className: `card event ${colour(event)}`, href: event.id ? `#/event/${event.id}` : "#/" },
    priority(event),
    element("span", "quiet", localTime(event.time)),
    element("span", "", element("b", "", event.unit ?? "Statorwatch"), " ", words(event.message)),
    element(event.state.endsWith("unacknowledged") ? "b" : "span", "", ALARM_STATES[event.state]));
}

export function actionRow(action) {
  const what = (ACTIONS[action.action] ?? action.action.replaceAll("_", " ")) + (action.until ? ` until ${localTime(action.until)}` : "");
  return [localTime(action.time), action.who, what, action.who === "statorwatch" ? reasonWords(action.comment) : action.comment];
}

export function deliveryRow(alert) {
  const tries = `${alert.attempts} ${alert.attempts === 1 ? "attempt" : "attempts"}`;
  const state = alert.sent_time ? `delivered ${localTime(alert.sent_time)}`
    : `${alert.partly_delivered ? "delivered to some recipients; " : ""}${alert.state}, ${tries}`;
  return [alert.target, reasonWords(alert.reason) + (alert.folded ? ", combined with other alerts" : ""),
    alert.problem ? `${state}. ${alert.problem}` : state];
}
