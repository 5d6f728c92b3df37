// Figures as text. A missing one is a dash.

import { Problem } from "./api.js";

/** @type {(value: number | undefined, options: Intl.NumberFormatOptions) => string} */
const format = (value, options) => value?.toLocaleString("en", options).replace("-", "−") ?? "–";

/** @param {number | undefined} value */
export const money = (value) =>
  format(value, Math.abs(value ?? 0) < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 });

/** @type {(value: number | undefined, digits?: number) => string} */
export const fixed = (value, digits = 3) =>
  format(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });

/** @type {(value: number | undefined, digits?: number) => string} */
export const percent = (value, digits = 1) =>
  format(value, { style: "percent", minimumFractionDigits: digits, maximumFractionDigits: digits });

/** @param {number | undefined} share */
export const change = (share) =>
  format(share, { style: "percent", minimumFractionDigits: 1, signDisplay: "exceptZero" });

/** @param {number} value */
export const level = (value) => format(value, { style: "percent", maximumFractionDigits: 3 });

/** @param {number} value */
export const compact = (value) => format(value, { notation: "compact", maximumSignificantDigits: 4 });

/** @param {number} value */
export const precise = (value) => format(value, { maximumSignificantDigits: 7 });

/** @param {string} instant */
export const minute = (instant) => `${instant.slice(0, 16).replace("T", " ")} UTC`;

/** @param {import("./api.js").Json} test */
export const pValue = (test = {}) => fixed(test.exact_p_value ?? test.monte_carlo_p_value ?? test.p_value);

/** @param {string} text A number as typed, such as `-2,500,000`. */
export function parseAmount(text) {
  if (/^[-+]?([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d+)?(e\d+)?$/i.test(text)) return Number(text.replaceAll(",", ""));
  throw new Problem({ detail: `“${text}” is not a number written like 1000000 or -2,500.75.` });
}
