import { api, button, choice, element, field, fill, form } from "./dom.js";
import { eventRow, kindWords, session } from "./format.js";

const PAGE = 50;
// A search for words reads every stored event, so it is not repeated as often as the alarms are.
const RELOAD_MS = 5000;
const given = (entries) => new URLSearchParams([...entries].filter(([, text]) => text));

export const searchLink = (search) => `#/events?${given(Object.entries(search))}`;

// The address holds the search, so that it can be bookmarked, sent, and gone back to.
export function eventSearchView(plant, address) {
  const inputs = {
    unit: choice("unit", [["", "Any"], ...plant.units.map(({ name }) => [name, name])]),
    kind: choice("kind", [["", "Any"]]),
    test: choice("test", [["", "Included"], ["false", "Left out"], ["true", "Only tests"]]),
    start: element("input", { name: "start", type: "datetime-local" }),
    end: element("input", { name: "end", type: "datetime-local" }),
    text: element("input", { name: "text", type: "search", maxLength: 200 }),
  };
  const asked = new URLSearchParams(address);
  const search = Object.fromEntries(Object.keys(inputs).map((key) => [key, asked.get(key) ?? ""]));
  const offer = (select, value, label) =>
    [...select.options].some((option) => option.value === value) || select.append(element("option", { value }, label));
  offer(inputs.unit, search.unit, search.unit);
  offer(inputs.kind, search.kind, kindWords(search.kind));
  for (const key of ["start", "end"]) search[key] = search[key].replace(/^\d{4}-\d\d-\d\d$/, "$&T00:00");
  for (const [key, value] of Object.entries(search)) inputs[key].value = value;

  const query = given(Object.entries(search));
  // With no zone in the plant file, the console shows the browser's time and the service assumes UTC.
  for (const key of ["start", "end"]) {
    if (!session.timezone && Date.parse(search[key])) query.set(key, new Date(search[key]).toISOString());
  }
  const list = element("div", "");
  let cursors = [], next, loadedMs = 0;
  const turnTo = (pages) => { [cursors, loadedMs] = [pages, 0]; };
  const newer = button("Newer events", () => turnTo(cursors.slice(0, -1)));
  const older = button("Older events", () => turnTo([...cursors, next]));
  const download = element("a", { href: `api/v1/events?${query}&format=csv` }, "Download all that match (CSV)");
  newer.hidden = older.hidden = download.hidden = true;

  async function load() {
    for (const { kind } of (await api("event-kinds")).items) offer(inputs.kind, kind, kindWords(kind));
    try {
      const page = await api(`events?${query}&limit=${PAGE}${cursors.length ? `&cursor=${cursors.at(-1)}` : ""}`);
      fill(list, page.items.length ? page.items.map(eventRow) : element("p", "quiet", "No event matches this search."));
      next = page.next_cursor;
      [newer.hidden, older.hidden, download.hidden] = [!cursors.length, !next, !page.items.length];
    } catch (error) {
      if (![404, 422].includes(error.status)) throw error;
      fill(list, element("p", "note", `This search cannot be made: ${error.message}`)); // the form stays, to correct it
    }
    loadedMs = Date.now();
  }

  const filters = form((values) => { location.hash = searchLink(values); turnTo([]); },
    field("Unit", inputs.unit), field("Kind", inputs.kind), field("Tests", inputs.test),
    field("From", inputs.start), field("Before", inputs.end), field("Words", inputs.text, true), element("button", "", "Search"));
  return {
    nodes: [element("h2", "", "Events"), filters,
      element("p", "quiet", `The event that arrived last comes first. Times are in ${session.timezone ?? "the browser's zone"}.`),
      list, element("p", "row", newer, older, download)],
    refresh: () => Date.now() - loadedMs > RELOAD_MS && load(),
  };
}
