/** The answer sheet: a label for each muscle in turn, then the patient. */

/** @import { Shortcut } from "../keys.js" */
/** @import { Answer, Case } from "./types.js" */
import { find, make } from "../dom.js";
import { labelTag } from "./context.js";

const LABELS = ["myopathy", "neuropathy", "normal", "not_interpretable"];

export class Sheet {
  form = find("#answer", HTMLFormElement);
  /** The place, among all the case's recordings, of the one on screen. */
  recording = 0;
  /** Whether the label keys now answer for the patient, and not for the muscle on screen. */
  #onPatient = false;
  /** @type {Case["muscles"]} */
  #muscles = [];
  /** @type {number[]} For each recording, its muscle. */
  #owners = [];
  #answer = /** @type {Answer} */ ({});
  #listener;

  /** @type {Shortcut[]} */
  keys = [
    {
      keys: ["m", "n", "l", "x"],
      does: "Myopathy, neuropathy, normal, not interpretable",
      run: (at) => this.#label(LABELS[at], this.#onPatient),
    },
    {
      keys: ["1", "2", "3", "4", "5"],
      does: "Confidence, from a guess to certain",
      run: (at) => this.#change({ confidence: at + 1 }),
    },
    { keys: ["k", "j"], does: "Previous or next recording", run: (at) => this.#move(at ? 1 : -1) },
    { keys: ["f"], does: "Findings", run: () => this.#openFindings() },
    { keys: ["c"], does: "Comment", run: () => find("textarea", HTMLTextAreaElement, this.form).focus() },
  ];

  /** @param {{ changed(): void, moved(): void }} listener */
  constructor(listener) {
    this.#listener = listener;
    this.form.addEventListener("input", ({ target }) => {
      const { name, value } = /** @type {HTMLInputElement} */ (target);
      if (name === "label" || name === "diagnosis") return this.#label(value, name === "diagnosis");
      if (name === "confidence") return this.#change({ confidence: Number(value) });
      if (name === "comment") return this.#change({ comment: value });
      if (value) this.#muscle.findings[name] = value;
      else delete this.#muscle.findings[name];
      this.#change({});
    });
  }

  get #muscle() {
    return this.#answer.muscles[this.#owners[this.recording]];
  }

  /**
   * Show a case, at the first thing that is still to answer.
   * @param {Case} shown
   * @param {Answer} answer
   */
  show(shown, answer) {
    [this.#muscles, this.#answer] = [shown.muscles, answer];
    this.#owners = shown.muscles.flatMap(({ recordings }, muscle) => recordings.map(() => muscle));
    this.#goTo(Math.max(this.#firstUnlabelled(), 0), this.#firstUnlabelled() < 0);
  }

  /** @returns {string} What is still missing, which is then shown, or "" if the answer is complete. */
  showMissing() {
    const unlabelled = this.#firstUnlabelled();
    if (unlabelled >= 0) {
      this.#goTo(unlabelled);
      return "Label this muscle first.";
    }
    return this.#answer.diagnosis ? "" : "Diagnose the patient first.";
  }

  #firstUnlabelled() {
    return this.#owners.findIndex((muscle) => !this.#answer.muscles[muscle].label);
  }

  /**
   * @param {string} label
   * @param {boolean} ofPatient
   */
  #label(label, ofPatient) {
    if (ofPatient) return this.#change({ diagnosis: label });
    this.#muscle.label = label;
    const next = this.#firstUnlabelled();
    // Whoever has the findings open has more to say of this muscle.
    if (next < 0) this.#onPatient = true;
    else if (!find("details", HTMLDetailsElement, this.form).open) this.#goTo(next);
    this.#change({});
  }

  /** @param {Partial<Answer>} fields */
  #change(fields) {
    Object.assign(this.#answer, fields);
    this.#render();
    this.#listener.changed();
  }

  /** @param {number} steps The patient comes after the last recording. */
  #move(steps) {
    const last = this.#owners.length - 1;
    const place = (this.#onPatient ? last + 1 : this.recording) + steps;
    if (place > last) this.#onPatient = true;
    else if (place >= 0) this.#goTo(place);
    this.#render();
  }

  /** @param {number} recording */
  #goTo(recording, onPatient = false) {
    [this.recording, this.#onPatient] = [recording, onPatient];
    this.#render();
    this.#listener.moved();
    this.form.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
  }

  #openFindings() {
    const details = find("details", HTMLDetailsElement, this.form);
    details.open = !details.open;
    if (details.open) find("select", HTMLSelectElement, details).focus();
  }

  #render() {
    const answer = this.#answer;
    /** @type {Record<string, string>} */
    const values = {
      ...this.#muscle.findings,
      label: this.#muscle.label,
      diagnosis: answer.diagnosis,
      confidence: String(answer.confidence),
      comment: answer.comment,
    };
    for (const field of this.form.querySelectorAll("input")) field.checked = field.value === values[field.name];
    for (const field of [...this.form.querySelectorAll("select"), ...this.form.querySelectorAll("textarea")]) {
      if (field.value !== (values[field.name] ?? "")) field.value = values[field.name] ?? "";
    }
    find("#muscle", HTMLElement).classList.toggle("active", !this.#onPatient);
    find("#patient", HTMLElement).classList.toggle("active", this.#onPatient);
    find("#muscle legend", HTMLElement).textContent = this.#muscles[this.#owners[this.recording]].name;
    const list = find("#muscles", HTMLElement);
    list.replaceChildren(...this.#muscles.map((_, muscle) => this.#line(muscle)));
  }

  /**
   * @param {number} muscle
   * @returns {HTMLElement}
   */
  #line(muscle) {
    const { name, recordings } = this.#muscles[muscle];
    const first = this.#owners.indexOf(muscle);
    /**
     * @param {number} recording
     * @param {boolean} current
     * @param {(Node | string)[]} content
     */
    const button = (recording, current, ...content) => {
      const made = make("button", { type: "button", ...(current ? { "aria-current": "true" } : {}) }, ...content);
      made.addEventListener("click", () => this.#goTo(recording));
      return made;
    };
    const line = make(
      "li",
      {},
      button(first, this.#owners[this.recording] === muscle, name, labelTag(this.#answer.muscles[muscle].label)),
    );
    const takes = recordings.map((_, at) => button(first + at, first + at === this.recording, String(at + 1)));
    if (takes.length > 1) line.append(make("div", { class: "takes" }, ...takes));
    return line;
  }
}
