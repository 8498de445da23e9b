/** Sends the chosen files, and shows what is wrong with them or goes on to the import. */

import { csrfToken, find, make } from "./dom.js";

const form = find("#upload", HTMLFormElement);

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const body = new FormData(form);
  body.set("confirm", "true");
  for (const id of ["#files", "#folder"]) {
    for (const file of find(id, HTMLInputElement).files ?? []) {
      body.append("files", file);
      body.append("paths", file.webkitRelativePath || file.name);
    }
  }
  const response = await fetch(form.action, { method: "POST", body, headers: { "X-CSRFToken": csrfToken() } });
  const result = await response.json();
  if (response.ok) return location.assign(`/imports/${result.id}/`);
  /** @type {string[]} */
  const problems = result.problems ?? Object.values(result).flat();
  find("#problems", HTMLElement).replaceChildren(...problems.map((problem) => make("li", {}, problem)));
});
