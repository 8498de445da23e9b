/** A case and its answer, as the API has them. */

/** @import { Source } from "../instrument/trace.js" */

/** @typedef {{ recording: number, kind: string, start_s: number, end_s: number }} Interval */

/**
 * @typedef {object} Answer
 * @property {{ label: string, findings: Record<string, string> }[]} muscles
 * @property {Interval[]} intervals
 * @property {string} diagnosis
 * @property {number | null} confidence
 * @property {string} comment
 * @property {number} reading_time_s
 */

/** @typedef {{ reference: string, text: string }} Feedback */

/**
 * @typedef {object} Case
 * @property {string} id
 * @property {string} study
 * @property {string} code
 * @property {"blind" | "practice" | "assisted" | "adjudication"} kind
 * @property {string} status
 * @property {number} revision
 * @property {{ name: string, recordings: Source[] }[]} muscles
 * @property {Answer} answer
 * @property {{ reader: string, answer: Answer }[]} opinions
 * @property {Feedback | null} feedback
 * @property {string | null} next
 * @property {number} done
 * @property {number} total
 */

/** @typedef {Pick<Case, "revision" | "status" | "feedback" | "next" | "done" | "total">} Saved */

export {};
