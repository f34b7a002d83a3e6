// Typing one update, or one delete.

import { read, sketchPath, write } from "./api.js";
import { postOnce } from "./attempts.js";
import { byId, errorNotice, onSubmit, setText, shownAs } from "./dom.js";
import { compare, exact } from "./numbers.js";
import { headlineOf, outcome, warningsOf } from "./outcomes.js";
import { isSigned, signedFor } from "./signed.js";
import { refresh, state, subscribe } from "./store.js";

const TICKED = "so “Counts may be negative” has been ticked.";
const MAY_BE_ROUNDED = /\.\d{7}/;

let offered;
let isWriting = false;

/** The value goes as it was typed, since a float would lose digits. */
function bodyOf(key, value, { window, groups }) {
  const time = byId("entry-time").value;
  const rest = { key, ...(window && time && { time: new Date(time) }), ...(groups && { group: byId("entry-group").value }) };
  return `{"updates":[{"value":${value},${JSON.stringify(rest).slice(1)}]}`;
}

/**
 * Bounds hold only while no count is negative, unless they are asked to hold regardless. Any one step and group can
 * be shown alone, so the key must have enough in those of the delete. With no time, its step is not known beforehand.
 */
async function mayOverdraw({ name, parameters: { window, groups } }, key, amount) {
  const time = new Date(byId("entry-time").value).getTime();
  if (window && Number.isNaN(time)) return true;
  const step = window && { from: new Date(time).toISOString(), to: new Date(time + 1).toISOString() };
  const query = { key, ...step, ...(groups && { group: byId("entry-group").value }) };
  const [{ lower }] = (await read(sketchPath(name, "/point"), query)).items;
  return lower === null || compare(lower, amount) < 0;
}

async function send(description, isDelete) {
  const { name, kind, parameters } = description;
  const [key, amount] = [byId("entry-key").value, byId("entry-value").value.trim().replace(/^0+(?=\d)/, "")];
  const body = bodyOf(key, isDelete ? `-${amount}` : amount, parameters);
  const request = { body, headers: { "Content-Type": "application/json" } };
  const overdraws = isDelete && !isSigned(name) && (await mayOverdraw(description, key, amount));
  // A receipt tells neither what was pushed out of the window nor what a value was rounded to.
  const needsPreview = parameters.clock === "event" || MAY_BE_ROUNDED.test(amount);
  const preview = needsPreview ? await write("POST", "v1/preview", { ...request, query: { sketch: name } }) : {};
  const receipt = await signedFor(name, overdraws, () => postOnce(name, "/updates", body, request));
  if (receipt.accepted === "0") return outcome("Nothing was changed.", warningsOf(receipt));
  const taken = (receipt.rounded !== "0" && preview.updates?.[0]?.value.replace("-", "")) || amount;
  const [verb, preposition] = isDelete ? ["Deleted", "from"] : kind === "max" ? ["Recorded", "for"] : ["Added", "to"];
  const belowZero = `Its count may now be below zero${parameters.window ? " in a range of time" : ""}, ${TICKED}`;
  const warnings = [...warningsOf({ ...receipt, displaced: preview.displaced }), ...(overdraws ? [belowZero] : [])];
  return outcome(headlineOf(`${verb} ${exact(taken)} ${preposition} ${shownAs(key)}.`, receipt), warnings);
}

onSubmit(byId("entry"), async ({ submitter }) => {
  if (isWriting) return;
  isWriting = true;
  const { description } = state.view;
  byId("entry-outcome").replaceChildren();
  const said = await send(description, submitter === byId("entry-delete")).catch((problem) => {
    const advice = problem.isInDoubt ? " It is safe to press the button again: this will count only once." : "";
    return errorNotice({ message: problem.message.replace(/^Row 0: (.)/, (_, first) => first.toUpperCase()) + advice });
  });
  isWriting = false;
  if (state.name === description.name) byId("entry-outcome").replaceChildren(said);
  refresh();
});

subscribe(({ view }) => {
  if (!view) return;
  const { name, kind, parameters } = view.description;
  const { window, clock, groups } = parameters;
  const version = JSON.stringify([name, parameters, view.selection.group]);
  if (version === offered) return;
  offered = version;
  byId("entry").reset();
  byId("entry-outcome").replaceChildren();
  byId("entry-delete").hidden = kind !== "cc";
  byId("entry-group").value = view.selection.group ?? "";
  byId("entry-time").required = clock === "event";
  for (const [id, applies] of [["entry-time", window], ["entry-group", groups]]) {
    byId(id).parentElement.hidden = byId(id).disabled = !applies;
  }
  const hints = [
    kind === "cc" ? "Delete takes the value off the key’s count." : "A key keeps its largest value, so nothing can be deleted.",
    window && kind === "cc" && "To undo an update, give its time.",
    window && clock !== "event" && "With no time, it counts now.",
  ];
  setText("entry-hint", hints.filter(Boolean).join(" "));
});
