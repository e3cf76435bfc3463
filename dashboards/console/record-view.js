import { api, element, fill } from "./dom.js";
import { localTime } from "./format.js";
import { findingNodes } from "./record-finding.js";

export function recordView(id) {
  const head = element("section", "card");
  let drawn;
  return {
    nodes: [head],
    async refresh() {
      const record = await api(`records/${id}`);
      if (JSON.stringify(record) === drawn) return;
      drawn = JSON.stringify(record);
      fill(head, element("h3", "", `${record.unit}: ${record.name}, ${localTime(record.time)}`), findingNodes(record.finding),
        element("div", "row", record.event_id && element("a", { href: `#/event/${record.event_id}` }, "Event"),
          element("a", { href: `api/v1/records/${id}/original` }, "Download the record")));
    },
  };
}
