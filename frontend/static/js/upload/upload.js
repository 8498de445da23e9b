/**
 * The import page. The server keeps no original file, so each check sends them again, with the corrections so far.
 */

/** @import { Row } from "./rows.js" */
import { csrfToken, find, make } from "../dom.js";
import { droppedFiles } from "./dropped.js";
import { tableRows } from "./rows.js";

const form = find("#upload", HTMLFormElement);
const part = (/** @type {string} */ selector) => find(selector, HTMLElement, form);
const button = (/** @type {string} */ selector) => find(selector, HTMLButtonElement, form);

/** @type {Map<string, File>} */
const files = new Map();
/** @type {Map<string, Record<string, string>>} */
const corrections = new Map();
/** @type {Row[]} */
let rows = [];
/** The import that matches what is on the page, if there is one. */
let ready = "";

/**
 * @param {string} method
 * @param {string} path
 */
function call(method, path) {
  return fetch(form.action + path, { method, headers: { "X-CSRFToken": csrfToken() } });
}

function outdate() {
  if (ready) call("DELETE", `${ready}/`).catch(() => {}); // The server erases it later anyway.
  ready = "";
  button("#confirm").disabled = true;
}

/** @param {[string, File][]} added */
function choose(added) {
  for (const [path, file] of added) files.set(path, file);
  const megabytes = [...files.values()].reduce((sum, file) => sum + file.size, 0) / 2 ** 20;
  part("#chosen").textContent = `Files chosen: ${files.size} (${megabytes.toFixed(1)} MB).`;
  button("#clear").hidden = false;
  outdate();
}

/** @param {string[]} problems */
function showProblems(problems) {
  part("#problems").replaceChildren(...problems.map((problem) => make("li", {}, problem)));
}

/** @returns {Promise<XMLHttpRequest>} fetch cannot report the progress of an upload. */
function send() {
  const body = new FormData(form);
  const defaults = [...form.querySelectorAll("input")].flatMap((i) =>
    i.dataset.default ? [[i.dataset.default, i.value]] : [],
  );
  body.set("defaults", JSON.stringify(Object.fromEntries(defaults)));
  body.set("corrections", JSON.stringify(Object.fromEntries(corrections)));
  for (const [path, file] of files) {
    body.append("files", file);
    body.append("paths", path);
  }
  const [bar, status] = [find("#busy progress", HTMLProgressElement), part("#busy span")];
  const request = new XMLHttpRequest();
  request.open("POST", form.action);
  request.setRequestHeader("X-CSRFToken", csrfToken());
  request.responseType = "json";
  request.upload.addEventListener("progress", ({ loaded, total }) => {
    bar.value = loaded / total;
    status.textContent = "Sending…";
  });
  request.upload.addEventListener("load", () => {
    bar.removeAttribute("value");
    status.textContent = "Reading and de-identifying…";
  });
  return new Promise((resolve) => {
    request.addEventListener("loadend", () => resolve(request));
    request.send(body);
  });
}

/** @param {{ rows: Row[], ignored: string[] }} preview */
function showPreview(preview) {
  const skipped = rows
    .filter((row) => corrections.get(row.key)?.skip)
    .map((row) => ({ ...row, problems: [], needs: [] }));
  const faulty = preview.rows.filter((row) => row.problems.length);
  rows = [...faulty, ...preview.rows.filter((row) => !row.problems.length), ...skipped];
  part("#rows").replaceChildren(...rows.flatMap((row) => tableRows(row, corrections.get(row.key) ?? {})));
  const patients = new Set(preview.rows.map((row) => row.pseudonym).filter(Boolean)).size;
  const held = preview.rows.filter((row) => row.duplicate).length;
  part("#summary").textContent = faulty.length
    ? `To mend or leave out: ${faulty.length} of ${preview.rows.length} recordings`
    : `Patients: ${patients}. New recordings: ${preview.rows.length - held}. Already held: ${held}.`;
  const needed = new Set(faulty.flatMap((row) => row.needs));
  if (needed.has("rate_hz")) needed.add("unit"); // A file without the one seldom has the other.
  const gaps = [...part("#gaps").querySelectorAll("label")];
  for (const label of gaps)
    label.hidden = !needed.has(label.dataset.fills ?? "") && !Reflect.get(label.control ?? {}, "value");
  part("#gaps").hidden = gaps.every((label) => label.hidden);
  part("#ignored").hidden = !preview.ignored.length;
  part("#ignored").textContent = `Left out, as they are not recordings: ${preview.ignored.join(", ")}.`;
  part("#preview").hidden = false;
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (!files.size) return showProblems(["Drop or choose the files first."]);
  outdate();
  showProblems([]);
  part("#busy").hidden = false;
  const sent = send();
  // What is typed meanwhile would not be in the preview that comes back.
  const editable = [part(".split"), part("#preview")];
  for (const section of editable) section.inert = true;
  const { status, response } = await sent;
  for (const section of editable) section.inert = false;
  part("#busy").hidden = true;
  if (response?.rows?.length) showPreview(response);
  else if (response)
    showProblems(response.problems ?? Object.entries(response).map(([field, said]) => `${field}: ${said}`));
  else
    showProblems([
      "The upload did not get through. Check the connection and that the files are unchanged, and try again.",
    ]);
  ready = status === 201 ? response.id : "";
  button("#confirm").disabled = !ready;
});

form.addEventListener("input", ({ target }) => {
  outdate();
  if (!(target instanceof HTMLInputElement)) return;
  const { key, column } = target.dataset;
  const value = target.type === "checkbox" ? (target.checked ? "" : "yes") : target.value;
  if (key && column) corrections.set(key, { ...corrections.get(key), [column]: value });
  if (target.files) choose([...target.files].map((file) => [file.webkitRelativePath || file.name, file]));
});

button("#confirm").addEventListener("click", async () => {
  const response = await call("POST", `${ready}/confirm/`).catch(() => null);
  if (response?.ok) location.assign(`/imports/${ready}/`);
  else showProblems(["The import did not start. Check again, then import."]);
});

button("#clear").addEventListener("click", () => location.reload());

for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  addEventListener(type, async (event) => {
    event.preventDefault();
    part("#drop").classList.toggle("over", type === "dragover");
    if (type === "drop" && event.dataTransfer) choose(await droppedFiles(event.dataTransfer));
  });
}
