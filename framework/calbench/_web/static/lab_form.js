// The tables of a standard's or a method's form: more rows, a paste from Excel, and examples.
export function assistLabForm(form) {
  form.addEventListener("click", ({ target }) => {
    const entry = target.closest(".entry");
    if (target.matches("[data-adds]")) {
      const row = entry.matches(".plain") ? rowsOf(entry)[0] : addRow(entry);
      showBands(entry);
      cellsOf(row)[0].focus();
    } else if (target.matches("[data-offer]")) {
      adopt(entry, JSON.parse(target.dataset.offer));
      target.closest(".offer").remove();
    }
  });
  form.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text").replace(/[\r\n]+$/, "");
    if (!event.target.closest(".entry td") || !/[\t\r\n]/.test(text)) return;
    event.preventDefault();
    paste(event.target, text.split(/\r\n|\r|\n/).map((line) => line.split("\t").map((words) => words.trim())));
  });
  // Enter is a habit from Excel. It must not save a table that is half typed.
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || !event.target.matches(".entry td input")) return;
    event.preventDefault();
    const cell = event.target.closest("td");
    cell.parentElement.nextElementSibling?.cells[cell.cellIndex].firstElementChild.focus();
  });
}

const rowsOf = (entry) => entry.querySelector("tbody").rows;
const cellsOf = (row) => [...row.querySelectorAll("input, select")];

function showBands(entry) {
  entry.classList.remove("plain");
  const button = entry.querySelector("[data-adds]");
  if (button) button.textContent = button.dataset.words;
}

function addRow(entry) {
  const row = entry.querySelector("tbody").appendChild(rowsOf(entry)[0].cloneNode(true));
  for (const cell of cellsOf(row)) cell.value = "";
  return row;
}

function adopt(entry, rows) {
  while (rowsOf(entry).length > 1) rowsOf(entry)[1].remove();
  rows.forEach((stated, y) => {
    for (const cell of cellsOf(rowsOf(entry)[y] ?? addRow(entry))) {
      const column = cell.name.split(":").pop();
      cell.value = stated[column] ?? "";
      if (cell.value && column !== "value") showBands(entry);
    }
  });
}

// It goes rightwards and down from the cell, whole or not at all. Only this table's own headings
// are left out: any others land in its cells, where they are refused as not being numbers.
function paste(from, lines) {
  const entry = from.closest(".entry");
  const [isPlain, all] = [entry.matches(".plain"), lines.flat()];
  const isOneLine = lines.length === 1 || lines.every((line) => line.length === 1);
  const top = from.closest("tr").sectionRowIndex;
  const fillsRows = lines.length > 1 && top + lines.length <= rowsOf(entry).length;
  const takesReadings = "readings" in entry.dataset && from.name.endsWith(":value");
  if (takesReadings && isOneLine && !fillsRows && all.length >= 10) {
    from.value = all.join(" ");
    return;
  }
  const heads = [...entry.querySelectorAll("th")].map((head) => head.textContent.trim());
  const width = Math.max(...lines.map((line) => line.length));
  const left = from.closest("td").cellIndex;
  // While the columns of its bounds are hidden, nobody can tell which of them a paste is for.
  if (isPlain && left) {
    showBands(entry);
    entry.querySelector(".cells > .problem").textContent = from.form.dataset.chooseCell;
    return;
  }
  if (lines[0].every((words, x) => words === heads[left + x])) lines.shift();
  const fits = left + width <= heads.length && (lines.length < 2 || entry.querySelector("[data-adds]"));
  entry.querySelector(".cells > .problem").textContent = fits ? "" : from.form.dataset.misfit;
  if (!fits) return;
  showBands(entry);
  lines.forEach((line, y) => {
    const cells = cellsOf(rowsOf(entry)[top + y] ?? addRow(entry));
    line.forEach((words, x) => {
      const cell = cells[left + x];
      cell.value = [...(cell.options ?? [])].find((option) => option.text === words)?.value ?? words;
      // A list with nothing chosen is not sent, and the rows below would take its place.
      if (cell.selectedIndex < 0) cell.selectedIndex = 0;
    });
  });
}
