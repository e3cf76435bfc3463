import { api, element, fill, table } from "./dom.js";
import { localTime, session, words } from "./format.js";
import { oneAtATime, recordRequests } from "./record-common.js";

const STATUSES = { contradicted: "◆ Contradicted", confirmed: "✓ Confirmed", fits: "○ Fits", cannot_be_told: "? Cannot be told" };

const checkRow = ({ title, status, reason, keys }) => element("div", `check ${status}`,
  element("b", "status", STATUSES[status]),
  element("span", "", element("b", "", title), element("small", "quiet", keys.join(", "))),
  element("span", "", words(reason)));

function outlookNodes({ summary, accuracy, improvements }) {
  const within = (percent) => `±${percent.toFixed(1)}\u00a0%`;
  const row = (action, { typical_pct: typical, worst_pct: worst }) => [action, within(typical), within(worst)];
  return [
    element("h3", "", "How well a fault would be located"), element("p", "", words(summary)),
    improvements.length > 0 && table(["What would improve that, best first", "Typical", "Hardest"],
      [...improvements.map((one) => row(one.action, one.accuracy)), row(element("span", "quiet", "As it is now"), accuracy)]),
  ];
}

function sheet({ finding, checklist }) {
  const isWrong = (check) => check.status === "contradicted";
  return [
    element("section", "card",
      element("p", "verdict", `${checklist.summary}.`),
      element("p", "", `The record's finding: ${words(finding.summary)}.`),
      finding.warnings.map((text) => element("p", "note", element("b", "", "Warning: "), words(text)))),
    element("section", "card checks", [...checklist.checks].sort((a, b) => isWrong(b) - isWrong(a)).map(checkRow)),
    element("section", "card", outlookNodes(checklist.outlook)),
  ];
}

export function checklistView(id) {
  const [head, body] = [element("div", ""), element("div", "")];
  const requests = recordRequests(id), status = element("p", { role: "status" });
  let loaded;
  // It takes seconds, and the console's alarms must go on being refreshed meanwhile.
  const load = oneAtATime(requests, status, "The checklist", async () => {
    fill(body);
    status.textContent = "Checking the plant file against the record…";
    fill(body, sheet(await requests.get("checklist")));
  });
  return {
    nodes: [head, status, body],
    close: requests.close,
    async refresh() {
      if (loaded === session.loaded) return;
      const record = await api(`records/${id}`);
      loaded = session.loaded;
      fill(head, element("h2", "", `Checklist of ${record.unit}`),
        element("div", "row", element("span", "quiet", `${record.name}, ${localTime(record.time)}`),
          element("a", { href: `#/record/${id}` }, "Waveforms"),
          record.event_id && element("a", { href: `#/event/${record.event_id}` }, "Event")));
      load();
    },
  };
}
