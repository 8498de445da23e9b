/** Marking stretches of a recording as volition, spontaneous activity or artefact. */

/** @import { Shortcut } from "../keys.js" */
/** @import { Answer, Interval } from "./types.js" */
import { find } from "../dom.js";
import { instrument } from "../instrument/instrument.js";

const SHORTEST_S = 0.002;

/**
 * Lay `added` over the others, as paint covers paint. The kind "erase" leaves nothing.
 * @param {Interval[]} intervals
 * @param {Interval} added
 * @returns {Interval[]}
 */
function paint(intervals, added) {
  const rest = intervals.flatMap((old) =>
    old.recording !== added.recording || old.end_s <= added.start_s || old.start_s >= added.end_s
      ? [old]
      : [
          { ...old, end_s: added.start_s },
          { ...old, start_s: added.end_s },
        ],
  );
  return [...rest, added].filter(({ kind, start_s, end_s }) => kind !== "erase" && end_s - start_s >= SHORTEST_S);
}

export class Marks {
  /** @type {Answer | null} */
  #answer = null;
  #recording = 0;
  /** @type {Interval[][]} */
  #history = [];
  /** @type {number | null} */
  #fromS = null;
  #kind = find("[name=mark]", HTMLSelectElement);
  #undo = find("[name=undo]", HTMLButtonElement);
  #onChange;

  /** @type {Shortcut[]} */
  keys = [
    { keys: ["[", "]"], does: "Start and end a mark here", run: (at) => this.#markByKey(at === 1) },
    {
      keys: ["v"],
      does: "Kind of mark",
      run: () => {
        this.#kind.selectedIndex = (this.#kind.selectedIndex + 1) % this.#kind.length;
      },
    },
    { keys: ["z"], does: "Undo a mark", run: () => this.#stepBack() },
  ];

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
    instrument.onStripDrag = (fromS, toS, ended) => this.#mark(fromS, toS, ended);
    this.#undo.addEventListener("click", () => this.#stepBack());
  }

  /**
   * @param {Answer} answer
   * @param {number} recording
   */
  show(answer, recording) {
    if (answer !== this.#answer) this.#history = [];
    [this.#answer, this.#recording, this.#fromS] = [answer, recording, null];
    this.#shade(answer.intervals);
  }

  /** @param {Interval[]} intervals */
  #shade(intervals) {
    instrument.shade(intervals.filter(({ recording }) => recording === this.#recording));
    this.#undo.disabled = !this.#history.length;
  }

  /**
   * @param {number} fromS
   * @param {number} toS
   * @param {boolean} ended
   */
  #mark(fromS, toS, ended) {
    const answer = this.#answer;
    if (!answer) return;
    const [start_s, end_s] = [Math.min(fromS, toS), Math.max(fromS, toS)].map((time) => Math.floor(time * 1000) / 1000);
    const painted = paint(answer.intervals, { recording: this.#recording, kind: this.#kind.value, start_s, end_s });
    if (ended) {
      this.#history.push(answer.intervals);
      answer.intervals = painted;
      this.#onChange();
    }
    this.#shade(painted);
  }

  /** @param {boolean} ending */
  #markByKey(ending) {
    const { positionS, trace } = instrument;
    if (!trace || (ending && this.#fromS === null)) return;
    const fromS = ending ? Number(this.#fromS) : positionS;
    // If the loop came round between the two keys, the mark runs to the end.
    const lapped = instrument.player.playing && positionS < fromS;
    this.#mark(
      fromS,
      lapped ? trace.startS + trace.durationS : positionS + (ending ? 0 : trace.durationS / 300),
      ending,
    );
    this.#fromS = ending ? null : fromS;
  }

  #stepBack() {
    const earlier = this.#history.pop();
    if (!earlier || !this.#answer) return;
    this.#answer.intervals = earlier;
    this.#onChange();
    this.#shade(earlier);
  }
}
