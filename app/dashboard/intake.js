// The dialog in which files wait their turn: each is previewed, and is written only when the user confirms.

import { postOnce } from "./attempts.js";
import { chosenColumns, lacksKey, resetColumns, showColumns } from "./columns.js";
import { destination, intoDestination, offerDestinations, showDestination } from "./destination.js";
import { byId, onSubmit, setText, visible } from "./dom.js";
import { formatOf } from "./files.js";
import { counted, size } from "./numbers.js";
import { askAbout, chosenOptions, inPageWords, resetOptions } from "./options.js";
import { clearOutcomes, headlineOf, showOutcome, warningsOf } from "./outcomes.js";
import { drawPreview, previewOf, previewOfStart, previewOfState, showCheck } from "./preview.js";
import { isSigned, signedFor } from "./signed.js";
import { refresh, select, state } from "./store.js";

const TYPING_MS = 250;
const LAYOUT = ["format", "key", "value", "op", "time", "group"];
const NEEDS_CHOICE = "The file needs a choice from you.";
const LIKE_A_LOG = "This looks like a log or a table. Under “Key column”, choose what to count, or “The whole line”.";
const UNLESS_SURE = "the bounds can be false unless this is ticked.";

const dialog = byId("intake-dialog");
let waiting = []; // {file, isAgreed}. The first is shown. One that came after the user confirmed is not agreed to.
let done = 0;
let earlier = null; // The sketch that the file before went into.
let checking = new AbortController();
let checked = null; // The preview of the whole file under the present choices, if it found no problem.
let confirmed = null; // The layout of the file that was confirmed, while the rest are to follow it unasked.
let isWriting = false;

const choices = () => [...chosenColumns(), ...chosenOptions()];
const layoutOf = ({ receipt }) => JSON.stringify(LAYOUT.map((fact) => receipt?.detected?.[fact]));

export async function offer(files) {
  if (files.length === 0) return;
  const isFirst = !dialog.open && !isWriting;
  if (isFirst) waiting = [];
  waiting.push(...files.map((file) => ({ file, isAgreed: false })));
  if (!isFirst) return showTurn();
  [done, earlier, confirmed] = [0, null, null];
  setText("failure", "");
  clearOutcomes();
  byId("intake").reset();
  resetColumns();
  resetOptions();
  dialog.showModal();
  await present();
}

function showTurn() {
  const [{ file }, ...rest] = waiting;
  const turn = done + waiting.length > 1 ? `File ${done + 1} of ${done + waiting.length}, ` : "";
  setText("intake-title", `Add ${visible(file.name)}`);
  setText("intake-note", `${turn}${size(file.size)}. Nothing of it is added until you confirm.`);
  setText("intake-rest-label", `Then add the other ${rest.length === 1 ? "file" : `${rest.length} files`} alike`);
  byId("intake-rest").parentElement.hidden = byId("intake-skip").hidden = rest.length === 0;
}

async function present() {
  const [job] = waiting;
  const { isState, sketchName } = formatOf(job.file);
  invalidate();
  showTurn();
  drawPreview(null);
  lockChoices(false);
  byId("intake-reading").hidden = byId("intake-more").hidden = isState;
  await offerDestinations(sketchName, isState, earlier);
  if (destination().isNew) confirmed = null;
  if (job === waiting[0]) await check(0);
}

function invalidate() {
  checking.abort();
  checking = new AbortController();
  checked = null;
  byId("intake-confirm").disabled = true;
  setText("intake-error", "");
  offerSigned("");
  showCheck("", "Reading the file…");
  return checking.signal;
}

async function check(delay) {
  const signal = invalidate();
  const { file } = waiting[0];
  showDestination();
  await new Promise((resume) => setTimeout(resume, delay));
  if (signal.aborted) return;
  if (formatOf(file).isState) return checkState(file, signal);
  const query = [...choices(), ...Object.entries(destination().asked)];
  const start = await previewOfStart(file, query, signal);
  if (signal.aborted) return;
  if (start) {
    draw(start);
    showCheck("", "These are the first rows. Checking the rest of the file…");
  }
  const preview = await previewOf(file, query, signal);
  if (signal.aborted) return;
  if (preview.columns) draw(preview);
  if (preview.problem) return explain(preview.problem);
  if (lacksKey()) return hold(NEEDS_CHOICE, [LIKE_A_LOG]);
  const { receipt, displaced, negative } = preview;
  const warnings = warningsOf({ ...receipt, displaced }, destination().isNew);
  if (receipt.accepted === "0") return hold("The file has nothing to add.", warnings);
  if (negative !== "0") offerSigned(`The file has ${counted(negative, "delete")}, and if a count falls below zero, ${UNLESS_SURE}`);
  showReady(`Ready to add ${counted(receipt.accepted, "update")}.`, warnings, preview);
}

async function checkState(file, signal) {
  const { isNew, name } = destination();
  const preview = await previewOfState(file, isNew ? {} : { sketch: name }, signal);
  if (signal.aborted) return;
  if (preview.problem) return explain(preview.problem);
  if (preview.kind === "cc") offerSigned(`A saved sketch may hold a count below zero, as a difference does, and then ${UNLESS_SURE}`);
  showReady("This is a saved sketch. Its counts will be merged into the sketch that you choose.", warningsOf(preview), preview);
}

/** With no reason, or for a sketch that is signed already, the box is hidden. */
function offerSigned(reason) {
  const isMoot = !reason || (!destination().isNew && isSigned(destination().name));
  byId("intake-signed").parentElement.hidden = isMoot;
  setText("intake-signed-hint", reason);
}

function showReady(headline, warnings, preview) {
  showCheck(warnings.length ? "warning" : "good", headline, warnings);
  if (warnings.length) confirmed = null;
  accept(preview);
}

function hold(headline, details) {
  confirmed = null;
  showCheck("warning", headline, details);
}

function draw(preview) {
  showColumns(preview);
  drawPreview(preview, chosenColumns());
}

function explain(problem) {
  confirmed = null;
  const { option } = problem.document;
  const headline = option ? NEEDS_CHOICE : "The file cannot be added as it is.";
  showCheck(option ? "warning" : "error", headline, [inPageWords(problem.message)]);
  byId("intake-retry").hidden = !problem.mayPass;
  askAbout(problem.document);
}

function accept(preview) {
  checked = preview;
  byId("intake-confirm").disabled = false;
  if (waiting[0].isAgreed && confirmed === layoutOf(preview)) add();
  else confirmed = null;
}

function lockChoices(locked) {
  for (const id of ["intake-fields", "intake-check", "intake-signed"]) byId(id).disabled = locked;
}

function setWriting(now) {
  isWriting = now;
  lockChoices(now);
  for (const button of byId("intake-actions").querySelectorAll("button")) button.disabled = now;
}

async function add() {
  if (!checked || isWriting) return;
  const [job] = waiting;
  const { isState, headers } = formatOf(job.file);
  const request = { body: job.file, headers, query: isState ? [] : choices() };
  const signed = !byId("intake-signed").parentElement.hidden && byId("intake-signed").checked;
  const route = isState ? "/state" : "/updates";
  const post = (name) => signedFor(name, signed, () => postOnce(name, route, [job.file.name, job.file.size], request));
  const { name } = destination();
  setText("intake-error", "");
  setWriting(true);
  try {
    const reply = await intoDestination(job, post);
    await (name === state.name ? refresh({ list: true }) : select(name));
    const what = isState ? "Merged in" : `Added ${counted(reply.accepted, "update")} from`;
    const headline = `${what} ${visible(job.file.name)}.${signed ? " “Counts may be negative” has been ticked." : ""}`;
    showOutcome(name, headlineOf(headline, reply), warningsOf({ ...reply, displaced: checked.displaced }));
  } catch (problem) {
    return showFailure(problem);
  }
  setWriting(false);
  confirmed = byId("intake-rest").checked ? layoutOf(checked) : null;
  earlier = name;
  next();
}

function showFailure(problem) {
  setWriting(false);
  confirmed = null;
  // The same request, with its key, counts once. Under other choices it would be another.
  lockChoices(problem.isInDoubt);
  const advice = problem.isInDoubt ? " The file may have been added. Confirm again: it will count only once." : "";
  setText("intake-error", inPageWords(problem.message) + advice);
  byId("intake-confirm").focus();
}

function next() {
  done++;
  waiting.shift();
  if (waiting.length > 0) return present();
  dialog.close();
  byId("main").focus();
}

onSubmit(byId("intake"), () => {
  for (const job of waiting) job.isAgreed = true;
  add();
});
byId("intake-skip").addEventListener("click", next);
byId("intake-retry").addEventListener("click", () => check(0));

byId("intake").addEventListener("input", ({ target }) => {
  confirmed = null;
  if (["intake-name", "intake-rest", "intake-signed"].includes(target.id)) return;
  check(target.type === "text" || target.type === "number" ? TYPING_MS : 0);
});

dialog.addEventListener("cancel", (event) => isWriting && event.preventDefault());
dialog.addEventListener("close", () => {
  if (dialog.open) return; // This event comes late, and other files may have been dropped since.
  if (isWriting) return dialog.showModal(); // A browser lets a second Escape through, but a write cannot be called back.
  checking.abort();
  waiting = [];
});
