/** Reading time: the time with the case on screen and someone at the computer. */

/** A longer pause between two inputs counts as this long. */
const IDLE_S = 120;

let lastInputMs = performance.now();
for (const type of ["keydown", "pointerdown", "pointermove"]) {
  addEventListener(
    type,
    () => {
      lastInputMs = performance.now();
    },
    true,
  );
}

export class Stopwatch {
  #key = "";
  #seconds = 0;
  #sinceMs = 0;
  #visible = !document.hidden;

  constructor() {
    setInterval(() => this.read(), 1000);
    document.addEventListener("visibilitychange", () => {
      this.read();
      this.#visible = !document.hidden;
    });
  }

  /**
   * @param {string} assignment
   * @param {number} savedS
   */
  start(assignment, savedS) {
    this.#key = `myoscope:time:${assignment}`;
    this.#sinceMs = performance.now();
    this.#seconds = savedS;
    try {
      this.#seconds = Math.max(savedS, Number(sessionStorage.getItem(this.#key)));
    } catch {
      // Without storage, a reload forgets the time since the last save.
    }
  }

  /** @returns {number} */
  read() {
    const nowMs = performance.now();
    if (this.#visible)
      this.#seconds += Math.max(Math.min(nowMs, lastInputMs + 1000 * IDLE_S) - this.#sinceMs, 0) / 1000;
    this.#sinceMs = nowMs;
    try {
      if (this.#key) sessionStorage.setItem(this.#key, String(this.#seconds));
    } catch {
      // As above.
    }
    return Math.round(10 * this.#seconds) / 10;
  }
}
