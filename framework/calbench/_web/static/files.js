// Fields that take a dropped file or folder, and forms whose answer takes a while.
export function assistFileFields() {
  const fields = document.querySelectorAll(".file-field");
  for (const field of fields) {
    const input = field.querySelector("input");
    input.addEventListener("change", () => take(field, [...input.files]));
    const target = fields.length === 1 ? document : field; // a page's only field cannot be missed
    target.addEventListener("dragover", (event) => field.classList.toggle("dragging", hasFiles(event)));
    target.addEventListener("dragleave", () => field.classList.remove("dragging"));
    target.addEventListener("drop", async (event) => {
      field.classList.remove("dragging");
      if (!hasFiles(event)) return;
      field.scrollIntoView({ block: "nearest" });
      take(field, await listDropped(event.dataTransfer));
    });
  }
  // Left alone, the browser would leave the form to show a file that missed its field.
  for (const name of fields.length ? ["dragover", "drop"] : []) {
    document.addEventListener(name, (event) => hasFiles(event) && event.preventDefault());
  }
}

export function showWaits() {
  for (const form of document.querySelectorAll("[data-waits]")) {
    const note = Object.assign(document.createElement("p"), { className: "quiet", role: "status" });
    form.addEventListener("submit", (event) => {
      if (note.isConnected) return event.preventDefault(); // a double click
      note.textContent = form.dataset.waits;
      form.append(note);
    });
    window.addEventListener("pageshow", () => note.remove());
  }
}

function hasFiles({ dataTransfer }) {
  return dataTransfer.types.includes("Files");
}

function take(field, files) {
  const [input, said, words] = [field.querySelector("input"), field.querySelector("output"), field.dataset];
  const isTooLarge = files.reduce((sum, file) => sum + file.size, 0) > Number(words.largest);
  const problem = (files.length > 1 && !input.multiple && words.onlyOne) || (isTooLarge && words.tooLarge);
  const taken = new DataTransfer();
  for (const file of problem ? [] : files) taken.items.add(file);
  input.files = taken.files;
  said.className = problem ? "problem" : "";
  said.value = problem || (files.length === 1 ? files[0].name : words.count.replace("#", files.length));
  if (input.files.length && "sends" in words) input.form.requestSubmit();
}

// A folder gives the files that lie directly in it, as it does at the terminal.
async function listDropped({ items, files }) {
  const [entry, ...others] = [...items].map((item) => item.webkitGetAsEntry());
  if (others.length || !entry?.isDirectory) return [...files];
  const [reader, found] = [entry.createReader(), []];
  for (let batch; (batch = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
    found.push(...batch.filter((each) => each.isFile));
  }
  return Promise.all(found.map((each) => new Promise((...ends) => each.file(...ends))));
}
