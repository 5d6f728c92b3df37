// A desk's past, as charts.

import { chart } from "./chart.js";
import { note, stack } from "./dom.js";
import { compact, money, percent } from "./format.js";

/** @typedef {import("./api.js").Json} Json */

/** @param {Json[]} days */
export function pnlChart(days) {
  const exceptions = days.filter((day) => day.exception).length;
  const picture = chart({
    title: "P&L against VaR",
    dates: days.map((day, at) => day.date ?? `Day ${at + 1}`),
    series: [
      { name: "P&L", kind: "bars", values: days.map((day) => day.pnl) },
      { name: "VaR, as a loss", values: days.map((day) => -day.var) },
      { name: "Exception", kind: "marks", values: days.map((day) => (day.exception ? day.pnl : undefined)) },
    ],
    axis: compact,
    exact: money,
  });
  return stack(
    picture,
    days.length > 0 &&
      note(`Exceptions: ${exceptions} in ${money(days.length)} days (${percent(exceptions / days.length)}).`),
  );
}

/** @param {Json[]} days */
export function weightsChart(days) {
  const names = [...new Set(days.flatMap((day) => Object.keys(day.weights)))];
  return chart({
    title: "Weights over time",
    dates: days.map((day) => day.date),
    series: names.map((name) => ({ name, values: days.map((day) => day.weights[name]) })),
    axis: (weight) => percent(weight, 0),
    exact: (weight) => percent(weight),
  });
}
