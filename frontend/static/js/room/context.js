/** What a reader is told besides the recordings: feedback in practice, a model's opinion, or other answers. */

/** @import { Answer, Case, Feedback } from "./types.js" */
import { find, make } from "../dom.js";

/** @typedef {Record<string, number> | null} Probabilities */

const panel = find("#context", HTMLElement);

/**
 * @param {string} label
 * @returns {HTMLElement}
 */
export function labelTag(label) {
  return make("span", { class: label ? `label ${label}` : "" }, label.replace("_", " "));
}

/**
 * @param {string} heading
 * @param {Answer} answer
 * @param {Case["muscles"]} muscles
 * @returns {HTMLElement}
 */
export function summary(heading, answer, muscles) {
  const sure = answer.confidence ? `, confidence ${answer.confidence} of 5` : "";
  const marks = answer.intervals.length ? [`Marks: ${answer.intervals.length}`] : [];
  return make(
    "div",
    { class: "opinion" },
    make("div", {}, make("b", {}, `${heading}: `), labelTag(answer.diagnosis), sure),
    ...muscles.map(({ name }, at) => {
      const { label, findings } = answer.muscles[at];
      const found = Object.entries(findings).map(([finding, value]) => `, ${finding.replace("_", " ")} ${value}`);
      return make("div", {}, `${name}: `, labelTag(label), ...found);
    }),
    ...[...marks, answer.comment].map((text) => make("div", { class: "muted" }, text)),
  );
}

/** @param {Feedback} feedback */
export function showFeedback({ reference, text }) {
  const verdict = reference
    ? ["The reference diagnosis is ", labelTag(reference)]
    : ["There is no reference diagnosis."];
  panel.replaceChildren(make("div", { class: "opinion" }, make("b", {}, ...verdict), make("div", {}, text)));
}

/**
 * @param {string} name
 * @param {Probabilities} probabilities
 * @returns {HTMLElement}
 */
function likelihoods(name, probabilities) {
  const ranked = Object.entries(probabilities ?? {}).sort((a, b) => b[1] - a[1]);
  const shares = ranked.flatMap(([label, share]) => [labelTag(label), ` ${Math.round(100 * share)} % `]);
  return make("div", {}, `${name}: `, ...(shares.length ? shares : ["nothing usable"]));
}

/** @param {Case} shown */
export async function showContext(shown) {
  panel.dataset.case = shown.id;
  panel.replaceChildren(...shown.opinions.map(({ reader, answer }) => summary(reader, answer, shown.muscles)));
  if (shown.feedback) showFeedback(shown.feedback);
  if (shown.kind !== "assisted") return;
  /** @type {{ probabilities: Probabilities, muscles: Probabilities[], reason: string, notice: string }} */
  const hint = await fetch(`/api/v1/assignments/${shown.id}/hint/`)
    .then((response) => (response.ok ? response.json() : Promise.reject(response)))
    .catch(() => ({ reason: "Its opinion did not load. Reload the page.", muscles: [], notice: "" }));
  if (panel.dataset.case !== shown.id) return;
  const muscles = hint.muscles.map((probabilities, at) => likelihoods(shown.muscles[at].name, probabilities));
  const said = hint.reason ? [make("div", {}, hint.reason)] : [likelihoods("Patient", hint.probabilities), ...muscles];
  panel.prepend(
    make(
      "div",
      { class: "opinion" },
      make("b", {}, "The model"),
      ...said,
      make("div", { class: "muted" }, hint.notice),
    ),
  );
}
