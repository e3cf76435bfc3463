import { Refusal, api, button, element, fill } from "./dom.js";
import { session } from "./format.js";

const CONFIRMED_MS = 15000;
let confirmation = {};

async function reload() {
  try {
    const { changes } = await api("plant-file/reload", "POST");
    confirmation = { changes, until: Date.now() + CONFIRMED_MS };
  } catch (error) {
    confirmation = {};
    if (!(error instanceof Refusal && error.status === 409)) throw error; // the banner shows that one
  }
}

function notices({ changed_files: changed, refusal, needs_restart: waiting }) {
  const differs = changed.length > 0 && `${changed.join(", ")} ${changed.length > 1 ? "have" : "has"} changed on disk.`;
  const action = session.role === "operator" ? button("Reload the plant file", reload) : "An operator can reload it.";
  return [
    (differs || refusal) && element("div", "row",
      element("span", "", differs && element("b", "", `${differs} `), "The service is still using the earlier settings."), action),
    refusal && element("p", { className: "refusal", tabIndex: 0 }, element("b", "", "The reload was refused:\n"), refusal),
    waiting.length > 0 && element("p", "", element("b", "", "Restart the service"), ` to apply ${waiting.join(", ")}.`),
  ].filter(Boolean);
}

export function showPlantFile(status) {
  const banner = document.getElementById("plant-file");
  const shown = status ? notices(status) : [];
  const confirmed = status && !shown.length && Date.now() < confirmation.until;
  banner.className = `card alarm ${status?.refusal ? "high" : shown.length ? "low" : ""}`;
  fill(banner, confirmed ? `The plant file was reloaded. ${confirmation.changes}` : shown);
  banner.hidden = !(confirmed || shown.length);
}
