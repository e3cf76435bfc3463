import { api, button, element, fill } from "./dom.js";
import { localTime, session } from "./format.js";
import { oneAtATime, recordRequests } from "./record-common.js";
import { cursorPanel } from "./record-cursors.js";
import { findingNodes } from "./record-finding.js";
import { recordPlot } from "./record-plot.js";
import { spanMarks, trialPanel } from "./record-trial.js";

function fileFacts({ station, device, samples, duration_s: duration, highest_rate_hz: rate, gaps }) {
  const isEven = Math.abs((samples - 1) / duration / rate - 1) < 0.001;
  return [station, device, `${samples.toLocaleString("en")} samples in ${Number(duration.toPrecision(4))} s`,
    rate && `${isEven ? "" : "up to "}${Number(rate.toPrecision(5))} a second`, gaps && `${gaps} ${gaps > 1 ? "gaps" : "gap"}`].filter(Boolean).join(" · ");
}

// At the ends of the spans, so that each cursor's window lies within one.
function firstCursors({ prefault_window_s: prefault, window_s: during }, duration) {
  const B = during?.[1] ?? 2 * duration / 3;
  return { A: prefault && prefault[1] !== B ? prefault[1] : B / 2, B };
}

function workbench(requests, { finding }, channels) {
  const cursors = firstCursors(finding, channels.duration_s);
  const panel = cursorPanel(requests, channels, () => plot);
  const plot = recordPlot(requests, channels, cursors, panel.measure);
  const moments = [["onset", finding.onset_s], ["trigger", channels.trigger_s]].filter(([, at]) => typeof at === "number").sort((a, b) => a[1] - b[1])
    .map(([label, at], index, all) => [label, index < all.length - 1 ? "moment earlier" : "moment", at]);
  const trial = trialPanel(requests, finding, cursors, (other) => plot.mark([...spanMarks(finding), ...other ? spanMarks(other, "trial") : [], ...moments]));
  trial.showStored();
  panel.measure();
  return { close: plot.close, trial: trial.result, nodes: [!channels.problem && trial.controls, element("div", "workbench", plot.node, panel.node)] };
}

export function recordView(id) {
  const [head, findings, body] = ["", "pair", ""].map((name) => element("div", name));
  let shown, requests, bench;

  function close() {
    requests?.close();
    bench?.close();
  }

  function open(record) {
    close();
    const mine = requests = recordRequests(id), facts = element("span", "quiet"), status = element("p", { className: "note", role: "status" });
    const { finding, event_id: event } = record;
    const isOlder = finding.prefault && !finding.prefault_window_s;
    head.replaceChildren(element("h2", "", `${record.unit}: ${record.name}, ${localTime(record.time)}`),
      element("div", "row", facts, event && element("a", { href: `#/event/${event}` }, "Event"),
        element("a", { href: `#/checklist/${id}` }, "Checklist"),
        element("a", { href: `api/v1/records/${id}/original` }, "Download the record"),
        session.role === "operator" && button("Analyse again", () => api(`records/${id}/analyze`, "POST"))));
    findings.replaceChildren(element("section", "card stored", element("h3", "", "Stored finding"), findingNodes(finding),
      isOlder && element("p", "quiet", "This finding does not say where its prefault span was. It will if the record is analysed again.")));
    body.replaceChildren(status, element("p", "quiet", "Reading the record…"));
    // Not awaited: the console's alarms must go on being refreshed while a large record is read.
    oneAtATime(mine, status, "The record", async () => {
      const channels = await mine.get("channels").finally(() => mine.closed || body.replaceChildren(status));
      if (mine.closed) return;
      facts.textContent = fileFacts(channels);
      if (channels.samples < 2) return fill(body, element("p", "note", "The record has only one sample, so there is nothing to draw."));
      bench = workbench(mine, record, channels);
      findings.append(bench.trial);
      body.replaceChildren(...[channels.problem && element("p", "note", channels.problem), ...bench.nodes].filter(Boolean));
    })();
  }

  return {
    nodes: [element("div", "viewer", head, findings, body)],
    close,
    async refresh() {
      const record = await api(`records/${id}`), key = JSON.stringify(record);
      if (key !== shown) open(record);
      shown = key;
    },
  };
}
