/** Figures and states, as people read them. */
import { html } from "./dom.js";

/** @typedef {"well" | "waiting" | "notice" | "trouble" | "plain"} Tone */

/** @type {Map<string, Tone>} */
const TONES = new Map([
  ["delivered", "well"],
  ["forwarded", "well"],
  ["received", "well"],
  ["settled", "well"],
  ["queued", "waiting"],
  ["pending", "waiting"],
  ["held", "notice"],
  ["unroutable", "notice"],
  ["failed", "trouble"],
]);

/**
 * @param {string} state Of a message or a hop.
 * @param {string} word
 * @returns {HTMLElement}
 */
export function stateMark(state, word = state) {
  return html("span", { class: "state", "data-tone": TONES.get(state) ?? "plain" }, word);
}

/**
 * @param {number} seconds
 * @returns {string}
 */
export function duration(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  if (whole < 120) return `${whole} s`;
  if (whole < 7200) return `${Math.floor(whole / 60)} min`;
  return whole < 172_800 ? `${Math.floor(whole / 3600)} h` : plural(Math.floor(whole / 86_400), "day");
}

/**
 * @param {number} number
 * @returns {string}
 */
export function grouped(number) {
  return number.toLocaleString("en-US");
}

/**
 * @param {number} count
 * @param {string} noun
 * @returns {string}
 */
export function plural(count, noun) {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * @param {string} hash
 * @returns {string}
 */
export function short(hash) {
  return hash.length > 16 ? `${hash.slice(0, 8)}…${hash.slice(-6)}` : hash;
}

/**
 * What the server calls each protocol.
 * @type {Map<string, string>}
 */
export const titles = new Map();

/**
 * @param {string} protocol
 * @returns {string}
 */
export function protocolName(protocol) {
  return titles.get(protocol) ?? protocol;
}

/**
 * @param {string} lane
 * @returns {string}
 */
export function laneName(lane) {
  return lane.replace(" -> ", " → ");
}
