// Other spans than the analysis chose, and the finding that they would give.
import { element, field, fill } from "./dom.js";
import { reason } from "./record-common.js";
import { findingNodes } from "./record-finding.js";

const SPANS = { prefault: ["Prefault", "prefault_window_s"], during: ["Event", "window_s"] };

// For `plot.mark`. A healthy record is measured on its prefault span alone.
export function spanMarks(finding, kind = "") {
  const [prefault, during] = Object.values(SPANS).map(([, key]) => finding[key]);
  const label = (text) => (kind ? `${kind}: ${text}` : text);
  return [
    prefault && [label("prefault"), `span prefault ${kind}`, ...prefault],
    during && String(during) !== String(prefault) && [label(finding.verdict === "healthy" ? "measured" : "event"), `span ${kind}`, ...during],
  ].filter(Boolean);
}

const spansInWords = (finding) => spanMarks(finding).map(([label, , from, to]) => `${label} span ${from} to ${to} s`).join("; ");

// `onTrial` is given the trial finding, or null when there is none any more.
export function trialPanel(requests, stored, cursors, onTrial) {
  const result = element("section", { className: "card trial", role: "status", hidden: true });
  const inputs = {};
  let asked = 0;

  function showStored() {
    for (const [name, [, key]] of Object.entries(SPANS)) ["start", "end"].forEach((end, index) => { inputs[`${name}_${end}_s`].value = stored[key]?.[index] ?? ""; });
    asked += 1;
    result.hidden = true;
    onTrial(null);
  }

  async function attemptTrial() {
    const mine = ++asked, title = element("h3", "", "Trial, not stored");
    const query = Object.entries(inputs).filter(([, input]) => input.value).map(([key, input]) => [key, input.value]);
    result.hidden = false;
    fill(result, title, element("p", "quiet", "Analysing…"));
    const finding = await requests.get("trial", query).catch((error) => ({ refused: reason(error) }));
    if (mine !== asked || requests.closed) return;
    fill(result, title, finding.refused ? element("p", "note", `These spans give no finding: ${finding.refused}.`)
      : [findingNodes(finding), spansInWords(finding) && element("p", "quiet", `Used: ${spansInWords(finding)}.`)]);
    onTrial(finding.refused ? null : finding);
  }

  const rows = Object.entries(SPANS).map(([name, [label]]) => {
    const ends = ["start", "end"].map((end) => inputs[`${name}_${end}_s`] = element("input", { type: "number", step: "any", ariaLabel: `${label} span's ${end}, s` }));
    function fromCursors() {
      [cursors.A, cursors.B].sort((a, b) => a - b).forEach((at, index) => { ends[index].value = Number(at.toFixed(6)); });
      attemptTrial();
    }
    return element("div", "row", element("b", "span-name", label), field("from", ends[0]), field("to", ends[1]), "s",
      element("button", { type: "button", onclick: fromCursors }, `Take A to B as the ${label.toLowerCase()} span`));
  });
  const form = element("form", { onsubmit(event) { event.preventDefault(); attemptTrial(); } },
    element("p", "quiet", "The analysis chooses any span that you leave empty. The stored finding and its event do not change."), rows,
    element("div", "row", element("button", "", "Try these spans"), element("button", { type: "button", onclick: showStored }, "Back to the stored spans")));
  return { result, showStored, controls: element("details", "card spans", element("summary", "", "Try other spans"), form) };
}
