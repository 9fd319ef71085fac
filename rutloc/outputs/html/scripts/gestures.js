// Mouse, touch and keys. Until a map is clicked or zoomed, the wheel and one finger scroll the page.
function listen(pane, view, { point, leave, step }) {
  const pointers = new Map();
  let travelled = 0;
  const on = (type, action) => pane.addEventListener(type, action, { passive: false });
  const placeOf = (event) => {
    const box = pane.getBoundingClientRect();
    return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
  };
  const apart = (a, b) =>
    Math.hypot((a[0] - b[0]) * pane.clientWidth, (a[1] - b[1]) * pane.clientHeight);

  on("pointerdown", (event) => {
    if (event.button) return;
    if (!pointers.size) travelled = 0;
    pointers.set(event.pointerId, placeOf(event));
    pane.setPointerCapture(event.pointerId);
  });
  on("pointermove", (event) => {
    const now = placeOf(event);
    const before = pointers.get(event.pointerId);
    if (!before) return point(...now, event);
    const other = [...pointers.values()].find((place) => place !== before);
    pointers.set(event.pointerId, now);
    travelled += apart(now, before);
    if (other) view.zoomBy(apart(now, other) / (apart(before, other) || 1), ...other);
    else view.panBy(now[0] - before[0], now[1] - before[1]);
  });
  on("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < 6) point(...placeOf(event), event);
  });
  on("pointercancel", (event) => pointers.delete(event.pointerId));
  on("pointerleave", (event) => event.pointerType === "mouse" && leave());
  on("touchmove", (event) => event.touches.length > 1 && event.preventDefault());
  on("dblclick", (event) => view.zoomBy(event.shiftKey ? 0.5 : 2, ...placeOf(event)));
  on("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey && document.activeElement !== pane) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    view.zoomBy(2 ** -Math.min(Math.max(pixels / 100, -0.6), 0.6), ...placeOf(event));
  });

  const keys = new Map([
    ["ArrowLeft", () => view.panBy(0.15, 0)],
    ["ArrowRight", () => view.panBy(-0.15, 0)],
    ["ArrowUp", () => view.panBy(0, 0.15)],
    ["ArrowDown", () => view.panBy(0, -0.15)],
    ["+", () => view.zoomBy(2)],
    ["=", () => view.zoomBy(2)],
    ["-", () => view.zoomBy(0.5)],
    ["0", () => view.reset()],
    ["n", () => step(1)],
    ["p", () => step(-1)],
    ["Escape", leave],
  ]);
  on("keydown", (event) => {
    if (!keys.has(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys.get(event.key)();
  });
}
