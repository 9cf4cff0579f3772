// What every page does. The server decides everything; scripts only save keystrokes and time.
import { followBench } from "./bench.js";
import { assistFileFields, showWaits } from "./files.js";
import { assistJob } from "./job.js";
import { assistLabForm } from "./lab_form.js";

function openBudgets() {
  const dialog = document.querySelector("#budget");
  document.addEventListener("click", async (event) => {
    if (event.target === dialog && outside(dialog, event)) dialog.close();
    const address = event.target.closest("[data-budget]")?.getAttribute("href");
    if (!address || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const html = await fetch(address).then((reply) => reply.text(), () => "");
    const budget = new DOMParser().parseFromString(html, "text/html").querySelector("article");
    if (!budget) return location.assign(address);
    dialog.querySelector("div").replaceChildren(budget);
    if (!dialog.open) dialog.showModal();
  });
}

function outside(element, { clientX: x, clientY: y }) {
  const box = element.getBoundingClientRect();
  return x < box.left || x > box.right || y < box.top || y > box.bottom;
}

openBudgets();
assistFileFields();
showWaits();
document.querySelectorAll(".lab-form").forEach(assistLabForm);
document.addEventListener("click", ({ target }) => {
  target.closest("[data-closes]")?.closest("dialog").close();
  const dialog = document.getElementById(target.closest("[data-opens]")?.dataset.opens);
  dialog?.querySelector("form").reset();
  dialog?.showModal();
});
document.querySelector("#back")?.addEventListener("click", () => history.back());
for (const row of document.querySelectorAll(".scrolls .chosen")) {
  row.closest(".scrolls").scrollTop = row.offsetTop - 120;
}

const bench = document.querySelector("#bench");
const job = document.querySelector("#job");
if (bench) followBench(bench);
else if (job) assistJob(job);
if (!bench) document.querySelector("[aria-invalid], .alone [name=login]")?.focus();
