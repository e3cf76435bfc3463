// Children are appended as nodes or as text, never parsed, so a plant's names stay text.
export function element(tag, settings, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, typeof settings === "string" ? { className: settings } : settings);
  node.append(...children.flat(2).filter((child) => child || child === 0));
  return node;
}

export function table(header, rows) {
  const row = (tag, cells) => element("tr", "", cells.map((cell) => element(tag, "", cell)));
  return element("table", "", row("th", header), rows.map((cells) => row("td", cells)));
}

// Redraws only what has changed, and keeps the keyboard's place.
export function fill(parent, ...children) {
  const fresh = element("div", "", ...children);
  if (fresh.innerHTML === parent.innerHTML) return;
  const stops = () => [...parent.querySelectorAll("a, button")];
  const focused = stops().find((stop) => stop === document.activeElement);
  parent.replaceChildren(...fresh.childNodes);
  const identity = (stop) => stop.href ?? stop.ariaLabel ?? stop.textContent;
  if (focused) stops().find((stop) => identity(stop) === identity(focused))?.focus({ preventScroll: true });
}

export class Refusal extends Error {}

export async function request(path, method = "GET", body = undefined, signal = undefined) {
  const json = body !== undefined && !(body instanceof FormData);
  const response = await fetch(path, {
    method,
    body: json ? JSON.stringify(body) : body,
    headers: json ? { "Content-Type": "application/json" } : {},
    signal: signal ?? AbortSignal.timeout(method === "GET" ? 8000 : 120000),
  });
  if (response.ok) return response;
  const { detail } = await response.json();
  throw Object.assign(new Refusal(detail), { status: response.status });
}

export const api = async (path, ...rest) => (await request(`api/v1/${path}`, ...rest)).json();

// Runs what the user asked for, and says so if it was not done.
export async function attempt(work) {
  const problem = document.getElementById("problem");
  problem.hidden = true;
  try {
    await work();
  } catch (error) {
    problem.textContent = `Not done: ${error instanceof Refusal ? error.message : "the service did not answer"}`;
    problem.hidden = false;
  }
  dispatchEvent(new Event("refresh"));
}

export const button = (label, work) => element("button", { type: "button", onclick: () => attempt(work) }, label);

export const field = (label, input, grows = false) => element("label", grows ? "grow" : "", label, input);

export function form(work, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(() => work(Object.fromEntries(new FormData(event.target))));
  };
  return element("form", { className: "row", onsubmit }, ...children);
}

export function choice(name, options) {
  return element("select", { name }, options.map(([value, label]) => element("option", { value }, label)));
}
