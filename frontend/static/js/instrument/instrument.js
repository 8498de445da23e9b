/** The EMG machine of parts/instrument.html: its controls, its sound and its screens. */

/** @import { View } from "./displays.js" */
/** @import { Source, Trace } from "./trace.js" */
import { find } from "../dom.js";
import { drawRaster, drawStrip, drawSweep, sweepS } from "./displays.js";
import { Player } from "./player.js";
import { DIVISIONS, Screen } from "./screen.js";
import { fetchTrace } from "./trace.js";

export class Instrument {
  player = new Player();
  /** @type {Trace | null} */
  trace = null;
  #stale = true;
  #opening = 0;

  /** @param {HTMLElement} root */
  constructor(root) {
    this.root = root;
    this.controls = find(".controls", HTMLFormElement, root);
    const screen = (/** @type {string} */ name) =>
      new Screen(find(`canvas.${name}`, HTMLCanvasElement, root), () => this.#refresh());
    this.screens = { sweep: screen("sweep"), raster: screen("raster"), strip: screen("strip") };
    this.controls.addEventListener("input", () => this.#refresh());
    this.#button("play").addEventListener("click", () => this.toggle());
    this.#button("back").addEventListener("click", () => this.step(-1));
    this.#button("forward").addEventListener("click", () => this.step(1));
    this.screens.strip.canvas.addEventListener("click", ({ offsetX }) => {
      this.player.seek((offsetX / this.screens.strip.canvas.clientWidth) * this.player.durationS);
      this.#stale = true;
    });
    for (const gesture of ["pointerdown", "keydown"]) addEventListener(gesture, () => this.player.allowSound());
    this.#frame();
  }

  /** @param {Source} source */
  async open(source) {
    const opening = ++this.#opening;
    const trace = await fetchTrace(source);
    if (opening !== this.#opening) return;
    this.trace = trace;
    this.player.load(trace.channels[0].samples, trace.rateHz, 0);
    this.player.play();
    this.#refresh();
    this.root.dataset.showing = source.samples_url;
  }

  toggle() {
    if (this.player.playing) this.player.pause();
    else this.player.play();
    this.#stale = true;
  }

  /** @param {number} sweeps */
  step(sweeps) {
    const view = this.#view();
    this.player.pause();
    if (view) this.player.seek(view.positionS + sweeps * sweepS(view));
    this.#stale = true;
  }

  /** @param {string} name */
  #button(name) {
    return find(`[name=${name}]`, HTMLButtonElement, this.root);
  }

  /** @param {string} name */
  #setting(name) {
    return /** @type {HTMLInputElement} */ (this.controls.elements.namedItem(name));
  }

  /** @returns {View | null} */
  #view() {
    return (
      this.trace && {
        channel: this.trace.channels[0],
        rateHz: this.trace.rateHz,
        positionS: this.player.position(),
        playing: this.player.playing,
        gainUvPerDiv: Number(this.#setting("gain").value),
        sweepMsPerDiv: Number(this.#setting("sweep").value),
        negativeUp: true,
      }
    );
  }

  #refresh() {
    const view = this.#view();
    if (!view) return;
    const perMicrovolt = Number(this.#setting("volume").value) / (view.gainUvPerDiv * DIVISIONS);
    this.player.configure({ speed: 1, loop: true, perMicrovolt });
    drawStrip(this.screens.strip, view);
    this.#stale = true;
  }

  #frame() {
    requestAnimationFrame(() => this.#frame());
    this.player.tick();
    const view = this.#view();
    if (!view || !(view.playing || this.#stale)) return;
    this.#stale = view.playing;
    drawSweep(this.screens.sweep, view);
    drawRaster(this.screens.raster, view);
    find(".cursor", HTMLElement, this.root).style.left = `${(100 * view.positionS) / this.player.durationS}%`;
    this.#button("play").textContent = view.playing ? "Pause" : "Play";
  }
}
