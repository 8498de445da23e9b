/** The instrument's settings. They live in its form, and stay as they were left from one case to the next. */

const STORAGE_KEY = "myoscope:instrument";
const REMEMBERED = ["gain", "sweep", "negative-up", "loop", "volume", "mute", "notch", "high-pass", "low-pass"];

export class Controls {
  /**
   * @param {HTMLFormElement} form
   * @param {(name: string) => void} onChange
   */
  constructor(form, onChange) {
    this.form = form;
    try {
      const stored = JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "{}");
      for (const name of REMEMBERED) if (name in stored) this.#put(name, stored[name]);
    } catch {
      // Without storage, the defaults do.
    }
    form.addEventListener("submit", (event) => event.preventDefault());
    form.addEventListener("input", ({ target }) => {
      onChange(Reflect.get(target ?? {}, "name"));
      try {
        localStorage.setItem(
          STORAGE_KEY,
          JSON.stringify(Object.fromEntries(REMEMBERED.map((name) => [name, this.get(name)]))),
        );
      } catch {
        // As above.
      }
    });
  }

  /**
   * @param {string} name
   * @returns {HTMLInputElement | HTMLSelectElement}
   */
  field(name) {
    return /** @type {HTMLInputElement | HTMLSelectElement} */ (this.form.elements.namedItem(name));
  }

  /**
   * @param {string} name
   * @returns {number} 0 or 1 for a switch.
   */
  get(name) {
    const field = this.field(name);
    return Number(field.type === "checkbox" ? Reflect.get(field, "checked") : field.value);
  }

  /**
   * @param {string} name
   * @param {number} value
   */
  set(name, value) {
    this.#put(name, value);
    this.field(name).dispatchEvent(new Event("input", { bubbles: true }));
  }

  /**
   * Go `steps` along a list, or flip a switch.
   * @param {string} name
   * @param {number} steps
   * @param {boolean} wrap
   */
  turn(name, steps = 1, wrap = false) {
    const field = this.field(name);
    if (!(field instanceof HTMLSelectElement)) return this.set(name, 1 - this.get(name));
    const option =
      field.options[wrap ? (field.selectedIndex + steps + field.length) % field.length : field.selectedIndex + steps];
    if (option) this.set(name, Number(option.value));
  }

  /**
   * @param {string} name
   * @returns {string}
   */
  label(name) {
    return /** @type {HTMLSelectElement} */ (this.field(name)).selectedOptions[0].text;
  }

  /**
   * @param {string} name
   * @param {number} value
   */
  #put(name, value) {
    const field = this.field(name);
    if (field instanceof HTMLInputElement && field.type === "checkbox") field.checked = Boolean(value);
    else if (field instanceof HTMLInputElement || [...field.options].some((o) => Number(o.value) === value))
      field.value = String(value);
  }
}
