// What came of a file or a merge, shown above the sketch until the user leaves it.

import { byId, element, visible } from "./dom.js";
import { counted } from "./numbers.js";
import { inPageWords } from "./options.js";
import { subscribe } from "./store.js";

let owner = null;

export function warningsOf({ warnings = [], late = "0", rounded = "0", detected }) {
  return [
    ...warnings.map((warning) => inPageWords(visible(warning))),
    ...(late === "0" ? [] : [`${counted(late, "late update")} left out: too old for the time that the sketch keeps`]),
    ...(rounded === "0" || detected ? [] : [`${counted(rounded, "value")} rounded to six decimals`]),
  ].map((text) => `${text[0].toUpperCase()}${text.slice(1)}.`);
}

export const outcome = (headline, warnings) =>
  element(
    "div",
    { className: `notice ${warnings.length ? "warning" : "good"}` },
    element("strong", {}, headline),
    ...warnings.map((warning) => element("p", {}, warning)),
  );

export function showOutcome(name, headline, warnings) {
  owner = name;
  byId("outcomes").append(outcome(headline, warnings));
}

export const clearOutcomes = () => byId("outcomes").replaceChildren();

subscribe(({ name }) => name === owner || clearOutcomes());
