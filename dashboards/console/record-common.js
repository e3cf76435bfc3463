import { Refusal, api } from "./dom.js";

const PREFIXES = [[1e6, "M"], [1e3, "k"], [1, ""], [1e-3, "m"], [1e-6, "µ"]];
// A large table of numbers takes far longer to read than the console's usual requests may.
const PATIENCE_MS = 120000;

export function quantity(value, unit = "", figures = 4) {
  if (value === null || value === undefined || Number.isNaN(value)) return "–";
  const rounded = Number(value.toPrecision(figures));
  const scales = ["V", "A", "Ω"].includes(unit) && rounded !== 0;
  const [size, prefix] = scales ? PREFIXES.find(([one]) => Math.abs(rounded) >= one) ?? PREFIXES.at(-1) : [1, ""];
  const digits = (rounded / size).toPrecision(figures), keepsZeros = figures > 2 && rounded !== 0 && !digits.includes("e");
  return `${keepsZeros ? digits : Number(digits)}\u00a0${prefix}${unit}`.trim().replace("-", "−");
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const reason = (error) => (error instanceof Refusal ? error.message : "the service did not answer");

// The viewer's requests for one record. They are given up when its page is left.
export function recordRequests(id) {
  const leaving = new AbortController();
  return {
    get(part, query = {}) {
      const limit = new AbortController(), stop = () => limit.abort(), timer = setTimeout(stop, PATIENCE_MS);
      leaving.signal.addEventListener("abort", stop, { signal: limit.signal });
      return api(`records/${id}/${part}?${new URLSearchParams(query)}`, "GET", undefined, limit.signal)
        .finally(() => { clearTimeout(timer); stop(); });
    },
    get closed() { return leaving.signal.aborted; },
    close: () => leaving.abort(),
  };
}

// Runs `work` when asked, but never twice at once: asking meanwhile gives one more run afterwards.
// So a drag sends no more requests than the service can answer. `status` shows a failure, and one
// that may pass is tried again.
export function oneAtATime(requests, status, what, work) {
  let busy = false, again = false;
  return async function run() {
    again = busy;
    if (busy || requests.closed) return;
    busy = true;
    try {
      await work();
      status.textContent = "";
    } catch (error) {
      status.textContent = `${what} cannot be shown: ${reason(error)}.`;
      if (!(error.status < 500) || error.status === 429) setTimeout(run, 2000);
    }
    busy = false;
    if (again) run();
  };
}

export function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(2).filter(Boolean));
  return node;
}
