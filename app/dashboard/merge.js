// Merging the open sketch with another, or subtracting another from it.

import { read, sketchPath } from "./api.js";
import { isUnanswered, postOnce } from "./attempts.js";
import { byId, element, onSubmit, setText } from "./dom.js";
import { claim, freeName, isTaken } from "./names.js";
import { clearOutcomes, headlineOf, showOutcome, warningsOf } from "./outcomes.js";
import { isSigned, signedFor } from "./signed.js";
import { select, sketches, state, subscribe } from "./store.js";

const STEM_LENGTH = 120;
const KINDS = { cc: "sums", max: "peaks" };

let first; // The description of the sketch that was open.
let suggested;

const others = () => sketches().filter(({ name }) => name !== state.name);

/** The service would put a plain sketch into one step or group of the other, which is not what this dialog offers. */
function mismatch({ name, kind, parameters }) {
  if (kind !== first.kind) return `${first.name} holds ${KINDS[first.kind]} and ${name} holds ${KINDS[kind]}.`;
  for (const [parameter, noun] of [["window", "a window of time"], ["groups", "groups"]]) {
    const [has, lacks] = parameters[parameter] ? [name, first.name] : [first.name, name];
    if (!parameters[parameter] !== !first.parameters[parameter]) return `${has} has ${noun} and ${lacks} does not.`;
  }
  return "";
}

const showMismatch = (reason) => setText("merge-error", reason && `These sketches do not match. ${reason}`);

/** What the dialog's fields say. `reason` is why the two sketches do not match, if they do not. */
function choice() {
  const other = byId("merge-other").value;
  const reason = mismatch(sketches().find(({ name }) => name === other) ?? first);
  return { other, reason, subtracts: byId("merge-subtract").checked, isNew: byId("merge-new").checked };
}

async function showChoice() {
  const { other, subtracts, isNew, reason } = choice();
  setText("merge-confirm", subtracts ? "Subtract" : "Merge");
  byId("merge-name").parentElement.hidden = byId("merge-name").disabled = !isNew;
  showMismatch(reason);
  if (byId("merge-name").value !== suggested) return;
  const stem = `${first.name}-${subtracts ? "minus" : "and"}-${other}`.slice(0, STEM_LENGTH);
  byId("merge-name").value = suggested = stem;
  const name = await freeName(stem).catch(() => stem);
  if (byId("merge-name").value === stem) byId("merge-name").value = suggested = name;
}

byId("open-merge").addEventListener("click", () => {
  first = state.view.description;
  suggested = "";
  byId("merge").reset();
  const ranked = [...others().filter((it) => !mismatch(it)), ...others().filter(mismatch)];
  byId("merge-other").replaceChildren(...ranked.map(({ name }) => element("option", { value: name }, name)));
  byId("merge-subtract").parentElement.hidden = first.kind !== "cc";
  setText("merge-title", `Combine ${first.name} with another sketch`);
  setText("merge-add-hint", first.kind === "cc" ? "Each key’s counts are added up." : "Each key keeps the larger of its peaks.");
  setText("merge-subtract-hint", `The other’s counts are taken from those of ${first.name}, to show what changed.`);
  setText("merge-here-label", `Into ${first.name}`);
  showChoice();
  byId("merge-dialog").showModal();
});

byId("merge").addEventListener("input", ({ target }) => target === byId("merge-name") || showChoice());

/** On an event clock, the other's newer steps push out the oldest. `held` describes the two sketches before. */
function displacedOf(held, { updates, late = "0", isRepeat }) {
  const missing = held.reduce((sum, it) => sum + BigInt(it.updates), 0n) - BigInt(updates) - BigInt(late);
  return String(missing > 0n && !isRepeat ? missing : 0);
}

async function combine() {
  const { other, subtracts, isNew, reason } = choice();
  if (reason) return showMismatch(reason);
  const target = isNew ? byId("merge-name").value : first.name;
  const own = isNew ? [first.name] : [];
  const json = { sources: [...own, other], weights: [...own.map(() => 1), subtracts ? -1 : 1] };
  if (isNew && !(isUnanswered(target, json) && (await isTaken(target)))) await claim(target);
  const both = [first.name, other];
  const held = first.parameters.clock === "event" ? await Promise.all(both.map((name) => read(sketchPath(name)))) : [];
  const reply = await signedFor(target, subtracts || both.some(isSigned), () => postOnce(target, "/merge", json, { json }));
  byId("merge-dialog").close();
  await select(target);
  clearOutcomes();
  const headline = subtracts ? `Subtracted ${other} from ${first.name}.` : `Merged ${first.name} and ${other}.`;
  showOutcome(target, headlineOf(headline, reply), warningsOf({ ...reply, displaced: displacedOf(held, reply) }));
  byId("main").focus();
}

onSubmit(byId("merge"), async () => {
  byId("merge-confirm").disabled = true;
  await combine().catch((problem) => {
    const advice = problem.isInDoubt ? " It is safe to try again: this will count only once." : "";
    if (problem.document.parameter) showMismatch(problem.message.replace(/^Source '.*?': the sketches/, "They"));
    else setText("merge-error", problem.message + advice);
  });
  byId("merge-confirm").disabled = false;
  if (byId("merge-dialog").open) byId("merge-confirm").focus();
});

subscribe(() => (byId("open-merge").hidden = others().length === 0));
