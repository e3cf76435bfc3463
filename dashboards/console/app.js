import { checklistView } from "./checklist-view.js";
import { Refusal, api, attempt, element, field, fill, form } from "./dom.js";
import { eventSearchView } from "./event-search.js";
import { eventView } from "./event-view.js";
import { localTime, priority, session } from "./format.js";
import { horn } from "./horn.js";
import { showPlantFile } from "./plant-file-banner.js";
import { ALARM_PAGE, logView, plantView } from "./plant-view.js";
import { recordListView } from "./record-list.js";
import { recordView } from "./record-view.js";
import { locationsView } from "./repair.js";
import { unitView } from "./unit-view.js";

const REFRESH_MS = 1000;
const byId = (id) => document.getElementById(id);
let view, shownHash, lastContact, timer, busy, again;

function show(next) {
  view?.close?.();
  view = next;
  byId("view").replaceChildren(...element("div", "", next.nodes).childNodes);
}

function route(plant) {
  const [path, ...search] = location.hash.split("?");
  const [, page, key] = path.split("/");
  if (page === "events") return eventSearchView(plant, search.join("?"));
  if (page === "event") return eventView(Number(key));
  if (page === "records") return recordListView(plant, search.join("?"));
  if (page === "record") return recordView(Number(key));
  if (page === "locations") return locationsView();
  if (page === "checklist") return checklistView(Number(key));
  if (page === "unit") return unitView(decodeURIComponent(key), plant);
  return page === "log" ? logView() : plantView(plant);
}

function showSignIn() {
  const token = element("input", { name: "token", type: "password", required: true, autocomplete: "current-password" });
  async function signIn(values) {
    await api("session", "POST", values);
    view.signingIn = false;
  }
  session.role = shownHash = undefined;
  horn.loseContact(); // a display whose session has ended shows no alarms
  byId("sign-out").hidden = true;
  fill(byId("tally"));
  showPlantFile(null);
  const nodes = [element("h2", "", "Sign in"), form(signIn, field("Token", token, true), element("button", "", "Sign in"))];
  show({ signingIn: true, nodes });
  token.focus();
}

function showTally(unacknowledged) {
  const count = Object.values(unacknowledged).reduce((sum, one) => sum + one);
  const worst = ["critical", "high", "low"].find((name) => unacknowledged[name]);
  byId("tally").className = worst ?? "";
  fill(byId("tally"), worst && [priority({ priority: worst }), ` ${count} unacknowledged`]);
  document.title = `${worst ? `(${count}) ` : ""}${session.plant}`;
}

async function readSession() {
  Object.assign(session, await api("session"));
  byId("plant").textContent = session.plant === "Statorwatch" ? "" : session.plant;
  Object.assign(byId("sign-out"), { hidden: !session.signed_in, textContent: `Sign out ${session.name}` });
}

async function update() {
  if (!session.role) await readSession();
  const paths = ["units", `alarms?limit=${view?.alarmsWanted ?? ALARM_PAGE}`, "sources", "plant-file"];
  const [units, alarms, sources, plantFile] = await Promise.all(paths.map((path) => api(path))).catch((error) => {
    horn.loseContact();
    throw error;
  });
  if (view?.signingIn) return; // signed out while the answers were on their way
  horn.follow(alarms.annunciations);
  const plant = { units: units.items, alarms: alarms.items, sources: sources.items, httpWarnings: sources.http_warnings, tally: alarms };
  showTally(alarms.unacknowledged);
  showPlantFile(plantFile);
  const names = JSON.stringify(plant.units.map(({ name }) => name));
  if (names !== session.units) shownHash = undefined; // a view lists the units as it is made
  if (plantFile.loaded_time !== (session.loaded ?? plantFile.loaded_time)) await readSession();
  Object.assign(session, { units: names, loaded: plantFile.loaded_time });
  if (shownHash !== location.hash) {
    shownHash = location.hash;
    byId("problem").hidden = true;
    show(route(plant));
    byId("view").focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  await view.refresh?.(plant);
}

async function refresh() {
  again = busy;
  if (busy || view?.signingIn) return;
  clearTimeout(timer);
  busy = true;
  try {
    await update();
    lastContact = new Date();
    byId("offline").hidden = true;
  } catch (error) {
    if (!(error instanceof Refusal)) console.error(error); // it may be a mistake in the page, and not the network
    const answered = error instanceof Refusal && error.status < 500;
    if (error.status === 401) showSignIn();
    else if (answered) show({ nodes: [element("p", "", error.message)] });
    const since = lastContact ? ` What you see is from ${localTime(lastContact)}.` : "";
    Object.assign(byId("offline"), { hidden: answered, textContent: `No connection to the service.${since}` });
  }
  busy = false;
  timer = setTimeout(refresh, again ? 0 : REFRESH_MS);
}

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  byId("theme").textContent = theme === "dark" ? "Light theme" : "Dark theme";
}

setTheme(localStorage.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"));
byId("theme").onclick = () => {
  setTheme(localStorage.theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  shownHash = undefined; // charts are painted, so they are drawn anew
  refresh();
};
byId("sign-out").onclick = () => attempt(() => api("session", "DELETE").then(horn.stop).then(showSignIn));
addEventListener("hashchange", refresh);
addEventListener("refresh", refresh);
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.toggle("dragging", Boolean(view?.drop));
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  event.preventDefault(); // or the browser would leave the console to show the file
  document.body.classList.remove("dragging");
  if (view?.drop) attempt(() => view.drop(event.dataTransfer.files));
});
refresh();
