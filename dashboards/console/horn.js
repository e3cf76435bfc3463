// The audible alarm. Silencing is for this browser alone, and changes nothing in the service.
import { element, fill } from "./dom.js";
import { priority } from "./format.js";

const LOST = "lost";
// A restart of the service, or one dropped request, is no reason to call an operator.
const LOST_AFTER_MS = 5000;
// The most urgent first: the pitch of each beep in hertz, and the seconds until they repeat.
const SOUNDS = {
  critical: { beepsHz: [880, 880, 880, 880, 880], periodS: 2 },
  [LOST]: { beepsHz: [880, 660, 440], periodS: 3 },
  high: { beepsHz: [660, 660], periodS: 4 },
  low: { beepsHz: [520], periodS: 10 },
};
const BEEP_S = 0.15, BEEP_EVERY_S = 0.22, LOUDNESS = 0.4;
// Shared by the tabs of one service, and kept over a reload.
const SILENCED = `silenced ${location.pathname}`;

const audio = new AudioContext();
let causes = {}, lostTimer, playing, watching = false;

const silenced = () => new Set(JSON.parse(localStorage.getItem(SILENCED) ?? "[]"));
const keysOf = (name) => (causes[name] ?? []).map((key) => `${name} ${key}`);
const allKeys = () => Object.keys(SOUNDS).flatMap(keysOf);

function play(name, loop) {
  const { beepsHz, periodS } = SOUNDS[name], rate = audio.sampleRate;
  const buffer = audio.createBuffer(1, periodS * rate, rate), samples = buffer.getChannelData(0);
  beepsHz.forEach((hz, beep) => {
    const first = Math.round(beep * BEEP_EVERY_S * rate);
    for (let at = 0; at < BEEP_S * rate; at++) {
      const envelope = Math.min(1, 5 * Math.sin(Math.PI * at / rate / BEEP_S)); // or it would click
      samples[first + at] = LOUDNESS * envelope * Math.sin(2 * Math.PI * hz * at / rate);
    }
  });
  // It loops without a timer, because browsers slow the timers of a tab that is not in front.
  const source = new AudioBufferSourceNode(audio, { buffer, loop });
  source.connect(audio.destination);
  source.start();
  return source;
}

function setSilenced(keys) {
  localStorage.setItem(SILENCED, JSON.stringify(keys));
  render();
}

const cause = element("span", { role: "status" });
const blocked = element("span", "", "The browser is blocking the alarm sound. ", element("button", { type: "button" }, "Allow sound"));
const silence = element("button", { type: "button", onclick: () => setSilenced(allKeys()) }, "Silence");
const bar = document.getElementById("horn");
bar.append(cause, silence, blocked);

function render() {
  const quiet = silenced(), allowed = audio.state === "running";
  const name = Object.keys(SOUNDS).find((one) => keysOf(one).some((key) => !quiet.has(key)));
  const wanted = allowed ? name : undefined;
  if (wanted !== playing?.name) {
    playing?.source.stop();
    playing = wanted && { name: wanted, source: play(wanted, true) };
  }
  fill(cause, name === LOST ? element("b", "priority", "▲ No contact with the service") : name && [priority({ priority: name }), " alarm"]);
  cause.hidden = silence.hidden = !name;
  blocked.hidden = allowed;
  bar.className = `row ${name === LOST ? "critical" : name ?? ""}`;
  bar.hidden = !watching || (allowed && !name);
}

export const horn = {
  // `annunciations` is what the service's alarm list gives.
  follow(annunciations) {
    lostTimer = clearTimeout(lostTimer);
    [causes, watching] = [annunciations, true];
    const quiet = silenced();
    setSilenced(allKeys().filter((key) => quiet.has(key))); // so that what returns sounds again
  },
  loseContact() {
    if (!watching) return;
    lostTimer ??= setTimeout(() => {
      causes = { ...causes, [LOST]: [""] };
      render();
    }, LOST_AFTER_MS);
  },
  stop() {
    lostTimer = clearTimeout(lostTimer);
    [causes, watching] = [{}, false];
    render();
  },
};

document.getElementById("test-sound").onclick = () => audio.resume().then(() => play("critical", false));
audio.onstatechange = render;
addEventListener("storage", render);
// A browser lets a page make sound only once someone has used it.
for (const use of ["click", "keyup"]) addEventListener(use, () => audio.state === "running" || audio.resume(), true);
