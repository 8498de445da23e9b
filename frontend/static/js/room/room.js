/** The reading room: one case's muscles, and the answer to it. */

import { csrfToken, find, make } from "../dom.js";
import { Instrument } from "../instrument/instrument.js";

const room = find("#room", HTMLElement);
const form = find("#answer", HTMLFormElement);
const instrument = new Instrument(find(".instrument", HTMLElement));
const url = `/api/v1/assignments/${room.dataset.assignment}/`;
const shown = await (await fetch(url)).json();
let current = 0;

/** @param {string} name */
const radios = (name) => /** @type {RadioNodeList} */ (form.elements.namedItem(name));

/**
 * @param {number} muscle
 * @param {number} recording
 */
function showMuscle(muscle, recording = 0) {
  current = muscle;
  for (const radio of radios("label")) radio.checked = radio.value === shown.answer.muscles[muscle].label;
  find("#muscle-name", HTMLElement).textContent = shown.muscles[muscle].name;
  instrument.open(shown.muscles[muscle].recordings[recording]);
}

for (const [muscle, { name, recordings }] of shown.muscles.entries()) {
  for (const recording of recordings.keys()) {
    const button = make("button", { type: "button" }, recordings.length > 1 ? `${name}, ${recording + 1}` : name);
    button.addEventListener("click", () => showMuscle(muscle, recording));
    find("#muscles", HTMLElement).append(button);
  }
}
radios("diagnosis").value = shown.answer.diagnosis;
showMuscle(0);

form.addEventListener("change", ({ target }) => {
  if (!(target instanceof HTMLInputElement) || target.name !== "label") return;
  shown.answer.muscles[current].label = target.value;
  if (current + 1 < shown.muscles.length) showMuscle(current + 1);
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const answer = { ...shown.answer, diagnosis: radios("diagnosis").value, base_revision: shown.revision, submit: true };
  const headers = { "Content-Type": "application/json", "X-CSRFToken": csrfToken() };
  const response = await fetch(`${url}readings/`, { method: "POST", headers, body: JSON.stringify(answer) });
  if (response.ok) return location.assign(shown.next ? `/cases/${shown.next}/` : `/reading/${shown.study}/`);
  find("#status", HTMLElement).textContent =
    (await response.json()).detail ?? "This case was changed elsewhere. Reload it.";
});
