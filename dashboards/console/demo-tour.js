import { api, button, element } from "./dom.js";
import { searchLink } from "./event-search.js";
import { session, unitLink } from "./format.js";

const ACTIONS = {
  fault: "Cause a fault on G1",
  fault_without_injection: "Cause a fault on G4",
  maintenance_ground: "Leave a ground on G2",
  open_neutral: "Open G3's neutral",
  mend: "Repair everything",
};

const link = (href, text) => element("a", { href }, text);
const faultsOf = (unit) => searchLink({ unit, kind: "stator_ground_fault" });

const steps = () => [
  [link("#/records", "Open a healthy record"), " to see its waveforms. Its checklist tests the plant file, and says how well a fault would be located."],
  ["G1 has been arcing for three days, and still runs. ", link(unitLink("G1"), "Its page"), " counts the strikes. ", link(faultsOf("G1"), "Open its fault"), " to see where they are."],
  ["G1 trips after 20 s. The trip joins the same event, whose timeline shows how the location has narrowed to one coil."],
  ["G1 is repaired, but a safety ground is left on. That is ", link(searchLink({ unit: "G1", kind: "neutral_grounded" }), "a new alarm"), ", which sounds again when G1 starts, after 45 s. The ground keeps the old fault from clearing until you repair everything."],
  ["After the trip, on the page of that first fault, enter a DC test of phase B, with 138 mV at the neutral and 62 mV at the terminal. Then enter phase B and slot 15 as the place where it was found, and ", link("#/locations", "compare"), "."],
  ["G4 has no injection and no coil table. It trips after 70 s, and ", link(faultsOf("G4"), "its fault"), " has a wider interval."],
  ["After 100 s, the neutral opens on G3, whose ", link(unitLink("G3"), "trends"), " show that its insulation has been degrading."],
  ["G2 has no injection either. Leave a ground on it, and the alarm comes only once it has voltage."],
];

export function demoTour() {
  if (!session.demo.length) return null;
  const act = (name) => button(ACTIONS[name], () => api(`demo/${name}`, "POST"));
  return element("section", "card",
    element("details", { open: true }, element("summary", "", "A tour of this simulated plant"),
      element("ol", "", steps().map((step) => element("li", "", step)))),
    session.role === "operator" && element("div", "row", session.demo.map(act)));
}
