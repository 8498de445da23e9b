/** Plays a patient's recordings on their page. */

/** @import { Source } from "./instrument/trace.js" */
import { embedded, find } from "./dom.js";
import { Instrument } from "./instrument/instrument.js";

const instrument = new Instrument(find(".instrument", HTMLElement));
/** @type {Source[]} */
const sources = embedded("traces");
const buttons = [...document.querySelectorAll("[data-trace]")];

/** @param {number} chosen */
async function show(chosen) {
  for (const [at, button] of buttons.entries()) button.ariaPressed = String(at === chosen);
  await instrument.open(sources[chosen]);
}

for (const [at, button] of buttons.entries()) button.addEventListener("click", () => show(at));
await show(0);
instrument.player.pause();
