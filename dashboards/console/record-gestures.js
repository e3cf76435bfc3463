// Zooming, panning and placing cursors, by mouse, finger and keyboard.
const CLICK_PX = 5, GRAB_PX = 6;

// `plot` is the record plot, `surface` what is touched, and `area` the part that spans the view.
export function listen(plot, surface, area, selection) {
  const pointers = new Map();
  let drag;
  const share = (x) => (x - area.getBoundingClientRect().left) / area.clientWidth;
  const timeAt = (x, view = plot.view) => view.from + share(x) * (view.to - view.from);
  const moved = (event) => Math.abs(event.clientX - drag.x) >= CLICK_PX;

  function cursorUnder(event) {
    const reach = GRAB_PX * (plot.view.to - plot.view.from) / area.clientWidth;
    const isUnder = (name) => event.pointerType === "mouse" && Math.abs(plot.cursors[name] - timeAt(event.clientX)) < reach;
    return event.target.dataset.cursor ?? [plot.active, "A", "B"].find(isUnder);
  }

  surface.onpointerdown = (event) => {
    if (event.button || event.target.closest(".tools")) return;
    pointers.set(event.pointerId, event.clientX);
    surface.setPointerCapture(event.pointerId);
    const view = { ...plot.view }, cursor = cursorUnder(event);
    if (pointers.size === 2) drag = { kind: "pinch", times: [...pointers.values()].map((x) => timeAt(x)) };
    else if (cursor) drag = { kind: "cursor", cursor, x: event.clientX };
    else drag = { kind: event.pointerType === "mouse" && !event.shiftKey ? "select" : "pan", x: event.clientX, view };
  };

  surface.onpointermove = (event) => {
    if (!drag || !pointers.has(event.pointerId)) return surface.classList.toggle("grabs", Boolean(cursorUnder(event)));
    pointers.set(event.pointerId, event.clientX);
    if (drag.kind === "pinch") {
      const [left, right] = [...pointers.values()].map(share), width = (drag.times[1] - drag.times[0]) / (right - left);
      if (width > 0 && width < Infinity) plot.show(drag.times[0] - left * width, drag.times[0] + (1 - left) * width);
    } else if (drag.began ||= moved(event)) {
      if (drag.kind === "cursor") plot.place(drag.cursor, timeAt(event.clientX));
      if (drag.kind === "select") plot.position(selection, ...[drag.x, event.clientX].map((x) => timeAt(x)).sort((a, b) => a - b));
      if (drag.kind === "pan") {
        const shift = timeAt(drag.x, drag.view) - timeAt(event.clientX, drag.view);
        plot.show(drag.view.from + shift, drag.view.to + shift);
      }
    }
  };

  surface.onpointerup = surface.onpointercancel = (event) => {
    const ended = event.type === "pointerup" && drag && drag.kind !== "pinch";
    if (ended && !drag.began) {
      const name = drag.cursor ?? (event.shiftKey ? "B" : plot.active);
      if (drag.cursor || share(event.clientX) >= 0) plot.place(name, drag.cursor ? plot.cursors[name] : timeAt(event.clientX));
    } else if (ended && drag.kind === "select" && moved(event)) {
      const [from, to] = [drag.x, event.clientX].map((x) => timeAt(x)).sort((a, b) => a - b);
      plot.show(Math.max(from, plot.view.from), Math.min(to, plot.view.to));
    }
    pointers.delete(event.pointerId);
    drag = undefined;
    selection.hidden = true;
  };

  // The plain wheel scrolls the page, as there may be more lanes than fit on it.
  surface.addEventListener("wheel", (event) => {
    const pixels = event.deltaMode ? 30 : 1;
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : Math.abs(event.deltaX) > Math.abs(event.deltaY) && event.deltaX;
    if (event.ctrlKey) plot.zoom(2 ** (event.deltaY * pixels / 200), timeAt(event.clientX));
    else if (sideways) plot.pan(sideways * pixels / area.clientWidth);
    else return;
    event.preventDefault();
  }, { passive: false });

  surface.onkeydown = (event) => {
    const arrow = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const keys = {
      "+": () => plot.zoom(1 / 2), "=": () => plot.zoom(1 / 2), "-": () => plot.zoom(2), 0: () => plot.show(0, Infinity),
      ",": () => plot.pan(-1 / 4), ".": () => plot.pan(1 / 4), a: () => plot.activate("A"), b: () => plot.activate("B"), z: plot.between,
    };
    const action = arrow ? () => plot.step(arrow, event.shiftKey) : keys[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.altKey || event.metaKey) return;
    event.preventDefault();
    action();
  };
}
