// Keys that are quicker than the page.
//
// While a step is on its way, a hidden field collects what is typed, with or without an input
// method. If the step is a new grid, the keys go into its cells. Keys that have no cell are
// "stray": the page says so, and the Enter that ends them answers nothing.
import { isComposing, leavesField } from "./grid.js";

// An Enter this soon after a step appears is the second half of a double Enter.
const UNREAD_MS = 400;
// Keys that waited this long, through a sweep perhaps, were not typed ahead.
const STALE_MS = 30_000;

export function guardKeys(field) {
  const step = () => document.querySelector("#step");
  const notice = document.querySelector("#stray");
  // Each is {text}, {pasted} or {key, shiftKey}.
  let strokes = [];
  let [holding, composing, midLine, lastKeyAt] = [false, false, false, 0];
  let [grid, afterComposing, timer] = [];

  function collect(...more) {
    strokes.push(...(field.value.trim() ? [{ text: field.value }] : []), ...more);
    field.value = "";
  }

  function hold() {
    holding = true;
    afterComposing = null;
    field.focus({ preventScroll: true });
  }

  function guard() {
    const { dataset } = step();
    dataset.unread = "";
    clearTimeout(timer);
    timer = setTimeout(() => delete dataset.unread, UNREAD_MS);
  }

  function refuse(unfinished = true) {
    strokes = [];
    midLine = unfinished;
    notice.hidden = false;
    if (!holding) document.activeElement.blur();
  }

  function dismiss() {
    notice.hidden = true;
    midLine = false;
  }

  function focusStep() {
    if (grid) grid.focus();
    else step().querySelector("[autofocus]")?.focus();
  }

  // `welcome` says that keys typed ahead were meant for this grid.
  function release(newGrid, welcome) {
    grid = newGrid;
    guard();
    if (composing) return void (afterComposing = () => release(newGrid, welcome));
    collect();
    holding = false;
    field.blur();
    while (strokes[0]?.key) strokes.shift();
    const misplaced = strokes.length && (!welcome || Date.now() - lastKeyAt > STALE_MS);
    if (misplaced || !notice.hidden) return refuse(strokes.length ? strokes.at(-1).key !== "Enter" : midLine);
    focusStep();
    // The grid's last Enter sends it off, and what is left waits for the step after.
    while (strokes.length && !holding) if (!grid.replay(strokes.shift())) refuse();
  }

  function onCharacter(event) {
    if (holding) return field.focus({ preventScroll: true });
    if (grid && notice.hidden) return grid.focus();
    event.preventDefault();
    refuse();
  }

  function onEnter() {
    if (holding || "unread" in step().dataset) return;
    const endsStrayKeys = midLine;
    midLine = false;
    if (endsStrayKeys) return guard();
    dismiss();
    if (grid) grid.focus();
    else step().requestSubmit(step().querySelector(".primary"));
  }

  function onKey(event) {
    const { key, shiftKey, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    // A dialog that has just been closed may keep the focus until the next frame.
    const within = (selector) => target.closest(selector) && !target.closest("dialog:not([open])");
    const enter = key === "Enter" && !isComposing(event);
    if (enter && (event.repeat || (within("#step") && "unread" in step().dataset))) {
      event.preventDefault();
      event.stopPropagation();
    } else if (target === field) {
      lastKeyAt = Date.now();
      const tabsAway = key === "Tab" && !strokes.length && !field.value;
      if (tabsAway || !leavesField(event)) return;
      event.preventDefault();
      collect({ key, shiftKey });
    } else if (within("dialog, select, input:not([type=checkbox], [type=file])")) {
      return;
    } else if (key === "Escape") {
      dismiss();
      if (!holding) focusStep();
    } else if (/^(\S|Process)$/u.test(key)) {
      onCharacter(event);
    } else if (enter && (midLine || !within("a, button, summary, [type=file]"))) {
      event.preventDefault();
      onEnter();
    }
  }

  field.addEventListener("input", () => (lastKeyAt = Date.now()));
  field.addEventListener("paste", (event) => {
    event.preventDefault();
    lastKeyAt = Date.now();
    collect({ pasted: event.clipboardData.getData("text/plain") });
  });
  field.addEventListener("compositionstart", () => (composing = true));
  field.addEventListener("compositionend", () => {
    const due = afterComposing;
    [composing, afterComposing] = [false, null];
    due?.();
  });
  document.addEventListener("keydown", onKey, { capture: true });
  document.addEventListener("mousedown", dismiss);
  // Whoever types in a step has read it.
  document.addEventListener("input", ({ target }) => {
    if (!target.matches(".cell")) return;
    delete step().dataset.unread;
    dismiss();
  });
  return { hold, release, guard, refuse };
}
