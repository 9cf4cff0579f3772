// Tables of readings. What is typed in a cell is a draft until the operator confirms it: by Enter,
// by a paste, or by going straight on to another cell or to Next. Only then is it stored.
import { keep, kept } from "./drafts.js";
import { placePaste } from "./paste.js";

export const isComposing = (event) => event.isComposing || event.keyCode === 229;

// Whether a key moves out of its field, and not within it.
export function leavesField(event) {
  const { key, shiftKey, target } = event;
  if (isComposing(event)) return false;
  if (key === "Enter" || key === "Tab") return true;
  const atEdge = { ArrowLeft: target.selectionStart === 0, ArrowRight: target.selectionEnd === target.value.length };
  return !shiftKey && Boolean({ ArrowUp: true, ArrowDown: true, ...atEdge }[key]);
}

export function assistGrid(step, { run, enqueue, send }) {
  const cells = [...step.querySelectorAll(".cell")];
  const onward = step.querySelector(".primary");
  const words = step.querySelector(".grids").dataset;
  const pasteProblem = step.querySelector("#paste-problem");
  const turn = step.elements.turn.value;
  // A questioned or an earlier value is changed only by the step's button.
  const storesCells = step.matches(".enter");
  const idOf = (cell) => cell.name.slice("value.".length);
  const storedOf = (cell) => step.elements[`stored.${idOf(cell)}`];
  const differs = (cell) => cell.value.trim() !== storedOf(cell).value;
  // What the journal is yet to be told of each cell. A blank takes its reading back.
  const outbox = new Map();
  const confirmed = (cell) => outbox.get(cell) === cell.value;
  const isDraft = (cell) => Boolean(cell.value.trim()) && differs(cell) && !confirmed(cell);
  // The cell that has been typed in since it got the focus, and the one that had the focus last.
  let [typing, current] = [];

  function mark(cell) {
    cell.classList.toggle("changed", !storesCells && differs(cell));
    if (!storesCells) return;
    cell.classList.toggle("stored", Boolean(cell.value) && !differs(cell));
    cell.classList.toggle("draft", isDraft(cell) && cell !== typing);
    const draft = { text: cell.value, turn, confirmed: confirmed(cell), typing: cell === typing };
    keep(`${run} ${idOf(cell)}`, differs(cell) ? draft : undefined);
  }

  // After a pause, half a number is only mentioned: one Enter too many must not make it a reading.
  function restore(cell) {
    const draft = kept(`${run} ${idOf(cell)}`);
    if (!draft?.text || cell.value) return;
    if (draft.turn === turn || draft.confirmed) {
      cell.value = draft.text;
      cell.classList.add("draft");
      if (draft.typing) current = cell;
    } else {
      cell.parentElement.querySelector(".earlier").textContent = words.unfinished.replace("{0}", () => draft.text);
    }
  }

  // What cannot be stored now stays in the outbox, and goes with the next try.
  async function store() {
    const sent = new Map(outbox);
    if (!sent.size) return;
    const body = new URLSearchParams(new FormData(step));
    body.set("action", "save");
    for (const cell of cells) sent.has(cell) ? body.set(cell.name, sent.get(cell)) : body.delete(cell.name);
    const reply = await send(step.getAttribute("action"), body);
    if (!reply?.ok) return;
    const { version, stored, refused } = await reply.json();
    document.querySelector("#bench").dataset.version = version;
    for (const cell of cells) {
      const [why, now] = [refused[idOf(cell)], stored[idOf(cell)] ?? ""];
      const answered = sent.get(cell) === cell.value;
      // Show the digits as the journal has them, unless the operator has typed on meanwhile.
      const follows = sent.has(cell) ? answered && !why : !differs(cell) && cell !== typing;
      if (outbox.get(cell) === sent.get(cell)) outbox.delete(cell);
      if (follows && cell.value !== now) cell.value = now;
      if (answered) complain(cell, why);
      const news = sent.has(cell) || storedOf(cell).value !== now;
      storedOf(cell).value = now;
      if (news) mark(cell);
    }
  }

  function post(cell, text) {
    if (!storesCells) return;
    outbox.set(cell, text);
    enqueue(store);
  }

  function confirm(cell) {
    if (cell === typing) typing = null;
    if (differs(cell) || outbox.has(cell)) post(cell, cell.value);
    mark(cell);
  }

  function edited(cell) {
    typing = cell;
    pasteProblem.textContent = "";
    complain(cell);
    // A value that the operator has begun to change is no longer vouched for.
    if (outbox.get(cell) ?? storedOf(cell).value) post(cell, "");
    mark(cell);
  }

  function fill(pairs) {
    for (const [cell, text] of pairs) {
      put(cell, text);
      confirm(cell);
    }
    const next = cells.slice(Math.max(0, cells.indexOf(pairs[0]?.[0]))).find((cell) => !cell.value);
    enter(next ?? onward);
  }

  function paste(cell, text) {
    const { pairs, problem } = placePaste(text, cell);
    if (pairs) fill(pairs);
    pasteProblem.textContent = problem ?? "";
  }

  function press(cell, { key, shiftKey }) {
    const to = neighbour(cells, cell, key, shiftKey);
    if (key === "Enter" && !shiftKey) {
      // An empty cell holds Enter back, or a double Enter would put every value a cell late.
      if (!cell.value.trim() && !cell.placeholder) return;
      confirm(cell);
      if (!to) return step.requestSubmit(onward);
    }
    if (to || key === "Tab") enter(to ?? onward);
  }

  // Whether the table can be sent: it cannot with a draft in it.
  function finish() {
    if (typing) confirm(typing);
    const draft = storesCells && cells.find(isDraft);
    if (draft && !draft.hasAttribute("aria-invalid")) complain(draft, words.unconfirmed);
    if (draft) enter(draft);
    return !draft;
  }

  function focus() {
    const due = step.querySelector(".cell[aria-invalid]") ?? cells.find((cell) => differs(cell) || !cell.value);
    if (current && isDraft(current)) {
      current.focus();
      current.setSelectionRange(current.value.length, current.value.length);
    } else {
      enter(current ?? due ?? cells[0]);
    }
  }

  // Take a stroke that was typed ahead. Gives false if no cell is there to take it.
  function replay({ text, pasted, ...move }) {
    const cell = document.activeElement;
    if (!cells.includes(cell)) return false;
    if (text) put(cell, text);
    else if (pasted !== undefined) paste(cell, pasted);
    else press(cell, move);
    return !pasteProblem.textContent;
  }

  for (const cell of cells) {
    if (storesCells) restore(cell);
    else mark(cell);
    cell.addEventListener("input", () => edited(cell));
    cell.addEventListener("focus", () => (current = cell));
    cell.addEventListener("blur", ({ relatedTarget: to }) => {
      if (cell !== typing) return;
      typing = null;
      if (to === onward || cells.includes(to)) confirm(cell);
      else mark(cell);
    });
    cell.addEventListener("keydown", (event) => {
      if (!leavesField(event) || (event.key === "Tab" && !neighbour(cells, cell, "Tab", event.shiftKey))) return;
      event.preventDefault();
      press(cell, event);
    });
    cell.addEventListener("paste", (event) => {
      const text = event.clipboardData.getData("text/plain");
      if (!/[\t\n]/.test(text)) return;
      event.preventDefault();
      paste(cell, text);
    });
  }
  step.querySelector("#read-off")?.addEventListener("click", () => {
    fill(cells.filter((cell) => !cell.value).map((cell) => [cell, cell.dataset.displayed]));
    enter(onward);
  });
  return { focus, finish, replay };
}

function put(cell, text) {
  cell.value = text;
  cell.dispatchEvent(new Event("input", { bubbles: true }));
}

function enter(element) {
  element.focus();
  element.select?.();
}

function complain(cell, why) {
  if (why) cell.setAttribute("aria-invalid", "true");
  else cell.removeAttribute("aria-invalid");
  cell.parentElement.querySelector(".problem").textContent = why ?? "";
}

function neighbour(cells, cell, key, shiftKey) {
  const at = cells.indexOf(cell);
  const inColumn = (other) => other.closest("td").cellIndex === cell.closest("td").cellIndex;
  if (key === "ArrowDown") return cells.slice(at + 1).find(inColumn);
  if (key === "ArrowUp") return cells.slice(0, at).findLast(inColumn);
  return cells[at + (key === "ArrowLeft" || shiftKey ? -1 : 1)];
}
