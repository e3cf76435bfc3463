import { element } from "./dom.js";
import { words } from "./format.js";

const suspectLine = ({ key, given, fits, likely_slip: slip }) =>
  `Check ${key} in the plant file.${given === null || fits === null ? "" : ` It is ${given}, and ${fits} fits the record.`} ${slip}`;

// A finding's conclusion with its doubts. The reasons can be folded away, but the doubts cannot.
export function findingNodes(finding) {
  const doubts = [...(finding.suspect_settings ?? []).map(suspectLine), ...finding.warnings ?? []];
  const evidence = finding.evidence ?? [];
  return [
    element("p", "verdict", words(finding.summary ?? "")),
    ...doubts.map((text) => element("p", "note", words(text))),
    evidence.length > 0 && element("details", { open: finding.verdict === "inconclusive" },
      element("summary", "", "Evidence"), element("ul", "", evidence.map((text) => element("li", "", words(text))))),
  ];
}
