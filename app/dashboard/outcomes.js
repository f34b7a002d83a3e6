// What came of a file or a merge, shown above the sketch until the user leaves it.

import { byId, element, visible } from "./dom.js";
import { counted } from "./numbers.js";
import { inPageWords } from "./options.js";
import { subscribe } from "./store.js";

let owner = null;

const REPEAT = "The earlier try had gone in, so it was not counted again.";

/** Of a receipt or a preview. `isNew` says that the sketch is yet to be made, so that its window can still be chosen. */
export function warningsOf({ warnings = [], late = "0", displaced = "0", rounded = "0", detected }, isNew = false) {
  const remedy = `To keep them, ${isNew ? "choose" : "use a new sketch with"} a longer “Time to keep”`;
  return [
    ...warnings.map((warning) => inPageWords(visible(warning))),
    ...(late === "0" ? [] : [`${counted(late, "late update")} left out: too old for the time that the sketch keeps. ${remedy}`]),
    ...(displaced === "0" ? [] : [`this pushes ${counted(displaced, "earlier update")} out of the sketch’s window. ${remedy}`]),
    ...(rounded === "0" || detected ? [] : [`${counted(rounded, "value")} rounded to six decimals`]),
  ].map((text) => `${text[0].toUpperCase()}${text.slice(1)}.`);
}

/** A repeat is said to be one, in case the user meant it to count again. */
export const headlineOf = (text, { isRepeat }) => (isRepeat ? `${text} ${REPEAT}` : text);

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
