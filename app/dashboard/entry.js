// Typing one update, or one delete.

import { newIdempotencyKey, read, sketchPath, write } from "./api.js";
import { byId, errorNotice, onSubmit, setText, shownAs } from "./dom.js";
import { compare, exact } from "./numbers.js";
import { outcome, warningsOf } from "./outcomes.js";
import { rememberSigned } from "./signed.js";
import { refresh, state, subscribe } from "./store.js";

const BELOW_ZERO = "Its count may now be below zero, so “Counts may be negative” has been ticked.";

let offered;
let unanswered = null; // {request, key}: a write whose reply was lost counts once if it is sent again.
let isWriting = false;

/** The value goes as it was typed, since a float would lose digits. */
function bodyOf(key, value, { window, groups }) {
  const time = byId("entry-time").value;
  const rest = { key, ...(window && time && { time: new Date(time) }), ...(groups && { group: byId("entry-group").value }) };
  return `{"updates":[{"value":${value},${JSON.stringify(rest).slice(1)}]}`;
}

/** Bounds hold only while no count is negative, unless they are asked to hold regardless. */
async function mayOverdraw({ name, parameters }, key, amount) {
  const query = { key, ...(parameters.groups && { group: byId("entry-group").value }) };
  const [{ lower }] = (await read(sketchPath(name, "/point"), query)).items;
  return lower === null || compare(lower, amount) < 0;
}

async function send(description, isDelete) {
  const { name, kind, parameters } = description;
  const [key, amount] = [byId("entry-key").value, byId("entry-value").value.trim().replace(/^0+(?=\d)/, "")];
  const body = bodyOf(key, isDelete ? `-${amount}` : amount, parameters);
  const overdraws = isDelete && !state.signed && (await mayOverdraw(description, key, amount));
  if (unanswered?.request !== name + body) unanswered = { request: name + body, key: newIdempotencyKey() };
  const headers = { "Content-Type": "application/json" };
  const receipt = await write("POST", sketchPath(name, "/updates"), { body, headers, key: unanswered.key });
  unanswered = null;
  if (receipt.accepted === "0") return outcome("Nothing was changed.", warningsOf(receipt));
  if (overdraws) rememberSigned(name, true);
  const [verb, preposition] = isDelete ? ["Deleted", "from"] : kind === "max" ? ["Recorded", "for"] : ["Added", "to"];
  const warnings = [...warningsOf(receipt), ...(overdraws ? [BELOW_ZERO] : [])];
  return outcome(`${verb} ${exact(amount)} ${preposition} ${shownAs(key)}.`, warnings);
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
