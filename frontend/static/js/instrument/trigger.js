/** The amplitude trigger and its delay line, which lay a motor unit's discharges over one another. */

/** @import { View } from "./displays.js" */
/** @import { Screen } from "./screen.js" */
import { perMicrovolt, sweepS } from "./displays.js";
import { COLOURS } from "./screen.js";

const SUPERIMPOSED = 8;
/** The share of the sweep that shows what came before the trigger. */
const DELAY = 0.3;
/** A crossing counts only after this long inside the level, so that a polyphasic potential triggers once. */
const REARM_S = 0.006;
const LOOK_BACK_S = 5;

/**
 * The latest places, in samples and newest first, where the signal went out through `levelUv`.
 * @param {View} view
 * @param {number} levelUv
 * @returns {number[]}
 */
function crossings({ channel: { samples }, rateHz, positionS }, levelUv) {
  const [sign, level, rearm] = [levelUv < 0 ? -1 : 1, Math.abs(levelUv), REARM_S * rateHz];
  const earliest = Math.max((positionS - LOOK_BACK_S) * rateHz, 0);
  const found = [];
  let onset = -1;
  for (let at = Math.min(Math.floor(positionS * rateHz), samples.length - 1); at >= earliest; at--) {
    if (sign * samples[at] > level) onset = at;
    else if (onset > 0 && onset - at >= rearm) {
      found.push(onset - (samples[onset] - levelUv) / (samples[onset] - samples[onset - 1]));
      if (found.length === SUPERIMPOSED) break;
      onset = -1;
    }
  }
  return found;
}

/**
 * @param {Screen} screen
 * @param {View} view
 * @param {number} levelUv
 * @returns {string} What the trigger has caught.
 */
export function drawTriggered(screen, view, levelUv) {
  const [scale, span, baseline] = [perMicrovolt(screen, view), sweepS(view) * view.rateHz, screen.height / 2];
  const found = crossings(view, levelUv);
  screen.graticule();
  screen.upright(DELAY * screen.width, COLOURS.axis);
  screen.level(baseline + levelUv * scale, COLOURS.tool);
  for (const place of found.toReversed()) {
    const colour = place === found[0] ? COLOURS.trace : COLOURS.faint;
    screen.trace(view.channel, { start: place - DELAY * span, span, baseline, perMicrovolt: scale, colour });
  }
  if (found.length < 2) return found.length ? "1 discharge" : "Nothing has crossed the level. Drag the blue line.";
  const intervals = found
    .slice(1)
    .map((place, at) => found[at] - place)
    .sort((a, b) => a - b);
  return `${found.length} discharges at ${(view.rateHz / intervals[intervals.length >> 1]).toFixed(1)} Hz`;
}
