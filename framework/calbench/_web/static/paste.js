// A block of cells pasted from Excel.

// Where each pasted value goes, from this cell rightwards and down. It is all or nothing: one row
// too many or out of order would put every value below it on the wrong reading. A blank empties its
// cell, as in Excel, or an earlier value would pass for part of the paste.
export function placePaste(text, from) {
  const { misfit, mislabelled } = from.closest(".grids").dataset;
  const table = from.closest("table");
  const rows = [...table.tBodies[0].rows].slice(from.closest("tr").sectionRowIndex);
  const left = from.closest("td").cellIndex;
  const heads = [...(table.tHead?.rows[0].cells ?? [])];
  const labels = [...table.tBodies[0].rows].map((row) => row.cells[0]);
  const names = (head, words) => Boolean(words) && [head?.dataset.en, head?.dataset.zh].includes(words);
  const among = (all, words) => !numeric(words) && all.some((head) => names(head, words));

  let lines = text.replace(/(\r\n|\r|\n)$/, "").split(/\r\n|\r|\n/);
  lines = lines.map((line) => line.split("\t").map((words) => words.trim()));
  const named = lines[0].slice(among(heads, lines[0][0]) ? 0 : 1);
  if (lines.length > 1 && named.length && named.every((words) => among(heads, words))) {
    if (!named.every((words, n) => names(heads[left + n], words))) return { problem: mislabelled };
    lines.shift();
  }
  const filled = lines.filter((line) => line.some(Boolean));
  if (filled.length && filled.every((line) => line.length > 1 && among(labels, line[0]))) {
    if (!filled.every((line, n) => names(rows[n]?.cells[0], line[0]))) return { problem: mislabelled };
    lines = filled.map((line) => line.slice(1));
  }
  const pairs = lines
    .flatMap((line, y) => line.map((words, x) => [rows[y]?.cells[left + x]?.querySelector(".cell"), words]))
    .filter(([cell, words]) => cell || words);
  const width = Math.max(...lines.map((line) => line.length));
  if (!pairs.every(([cell]) => cell)) {
    return { problem: misfit.replace("{0}", lines.length).replace("{1}", width) };
  }
  // A first row or column with no number in it is a heading that was not recognised.
  const { unit } = from.dataset;
  const wordy = (all) => all.some(Boolean) && !all.some((words) => numeric(words.replace(unit, "")));
  const firsts = lines.map(([first]) => first);
  const headed = (lines.length > 1 && wordy(lines[0])) || (width > 1 && wordy(firsts));
  return unit !== undefined && headed ? { problem: mislabelled } : { pairs };
}

function numeric(words) {
  return /^[<>=≤≥《》\s]*[-+−]?[\d.,]+(e[-+]?\d+)?\s*$/i.test(words.normalize("NFKC"));
}
