// The list of heavy hitters as CSV for a spreadsheet, in which keys stay text and counts stay numbers.

import { byId, save } from "./dom.js";
import { state } from "./store.js";

const FIGURES = ["estimate", "lower", "upper", "likely_lower", "likely_upper"];
const UTF8_MARK = "\ufeff"; // Without it, Excel reads the file in the machine's own code page.
const LONGEST_LITERAL = 255; // In a formula of Excel's.
// With no digit, it is no number, date or time in any language. With no semicolon, no dialect splits it.
const WORDS = /^[\p{L}/][^\p{N}\p{Cc};]*(?<!\s)$/u;
const TRUTH = /^(true|false|wahr|falsch|vrai|faux|verdadero|verdadeiro|vero|falso|waar|onwaar|sant|falskt|prawda|fałsz|истина|ложь)$/iu;

const quoted = (text) => `"${text.replaceAll('"', '""')}"`;

/** A spreadsheet converts even a quoted cell. It shows ="007" as the text 007, and runs nothing inside the quotes. */
function asText(key) {
  if (WORDS.test(key) && !TRUTH.test(key)) return key;
  return key.length > LONGEST_LITERAL || /[\p{Cc}"\\]/u.test(key) ? `'${key}` : `=${quoted(key)}`;
}

function csvOf({ items, guaranteed_top }) {
  const row = (item, rank) => [
    quoted(asText(item.key)),
    ...FIGURES.map((figure) => item[figure] ?? ""),
    rank < Number(guaranteed_top) ? "yes" : "no",
  ];
  return UTF8_MARK + [["key", ...FIGURES, "guaranteed"], ...items.map(row)].map((cells) => `${cells.join(",")}\r\n`).join("");
}

byId("download-list").addEventListener("click", () => {
  const { description, hitters } = state.view;
  save(new Blob([csvOf(hitters)], { type: "text/csv;charset=utf-8" }), `${description.name}.csv`);
});
