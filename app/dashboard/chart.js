// The heavy hitters: a bar for each key with its bounds, and a line where the guarantee ends.

import { Problem, currentToken, sketchPath } from "./api.js";
import { byId, element, setText, userText } from "./dom.js";
import { boundsOf, exact, likelyOf } from "./numbers.js";
import { rememberSigned } from "./signed.js";
import { ask, refresh, state, subscribe } from "./store.js";

const ROOM_FOR_UNKNOWN = 1.15; // A bound that is not known runs to the edge, which lies past all that are.

let drawn;

/** A function from a count to its place on the track, from 0 to 1. */
function scaleOf({ items, unlisted_upper, signed }) {
  const values = [...items.flatMap(({ estimate, lower, upper }) => [estimate, lower, upper]), unlisted_upper];
  const known = values.filter((value) => value !== null).map(Number);
  if (signed) known.push(-unlisted_upper);
  const room = values.includes(null) ? ROOM_FOR_UNKNOWN : 1;
  const [low, high] = [Math.min(0, ...known) * room, Math.max(0, ...known) * room];
  return (value) => Math.min(1, Math.max(0, (value - low) / (high - low || 1)));
}

function track(item, { unlisted_upper, signed }, scale) {
  const { estimate, lower, upper, exact: isExact } = item;
  const mark = (className, from, to = from) => {
    const made = element("i", { className });
    made.style.setProperty("--from", scale(from));
    made.style.setProperty("--to", scale(to));
    return made;
  };
  const [low, high] = [Number(lower ?? -Infinity), Number(upper ?? Infinity)];
  const marks = [mark("zero", 0), mark("sure", Math.min(0, high), Math.max(0, low)), mark("range", low, high)];
  if (Number(unlisted_upper) > 0) {
    marks.push(mark("ceiling", Number(unlisted_upper)));
    if (signed) marks.push(mark("ceiling", -unlisted_upper));
  }
  if (likelyOf(item)) marks.push(mark("interval", item.likely_lower ?? -Infinity, item.likely_upper ?? Infinity));
  if (estimate !== null && !isExact) marks.push(mark("guess", Number(estimate)));
  return element("div", { className: "track" }, ...marks);
}

const row = (className, rank, key, plot, count, ...bounds) =>
  element(
    "tr",
    { className },
    element("td", { className: "rank" }, rank),
    element("th", { className: "key", scope: "row" }, key),
    element("td", { className: "plot", ariaHidden: "true" }, plot),
    element("td", { className: "count" }, count),
    element("td", { className: "bounds" }, ...bounds),
  );

function unlistedRow(hitters, scale) {
  const { unlisted_upper: upper, signed } = hitters;
  const none = upper !== null && Number(upper) === 0;
  const item = { estimate: null, lower: signed ? upper && `-${upper}` : "0", upper };
  const bounds = none ? "exactly 0" : boundsOf(signed ? item : { lower: null, upper });
  return row("unlisted", "", "Any other key", track(item, hitters, scale), "", bounds);
}

function rows(hitters, proven) {
  const scale = scaleOf(hitters);
  const made = hitters.items.map((item, index) => {
    const cells = [String(index + 1), userText(item.key), track(item, hitters, scale), exact(item.estimate)];
    const likely = likelyOf(item) ? [element("div", { className: "chance" }, likelyOf(item))] : [];
    return row(index < proven ? "proven" : "likely", ...cells, boundsOf(item), ...likely);
  });
  if (proven > 0 && proven < made.length) {
    const label = element("td", { colSpan: 5 }, element("div", {}, "The guarantee ends here"));
    made.splice(proven, 0, element("tr", { className: "boundary" }, label));
  }
  return [...made, unlistedRow(hitters, scale)];
}

/** The box is ticked whenever the list is signed. If the sketch itself found a negative count, it cannot be cleared. */
function showSigned({ description, hitters }, isSaid) {
  const isFound = Boolean(hitters.signed) && !isSaid;
  Object.assign(byId("signed"), { checked: isSaid || isFound, disabled: isFound });
  byId("signed-label").hidden = description.kind !== "cc";
  const reason = isFound ? "This sketch has a negative count" : "Counts may be negative";
  setText("signed-note", hitters.signed ? `${reason}, so keys rank by their distance from zero: −9 comes before 4.` : "");
}

function verdict({ items }, proven) {
  const top = proven === 1 ? "The top key is" : `The top ${proven} are`;
  if (proven === items.length) return ["good", `${top} guaranteed.`, "No key outside this list is larger."];
  if (proven > 0) return ["good", `${top} guaranteed.`, "Further down, a key that is not listed could be larger."];
  const remedy = "Each count lies within its bounds, but a key that is not listed could be larger. A new sketch with more tracked keys would have tighter bounds.";
  return ["warning", "This list is not guaranteed.", remedy];
}

function showVerdict(tone, headline, detail) {
  byId("verdict").className = `notice ${tone}`;
  byId("verdict").replaceChildren(element("strong", {}, headline), " ", detail);
}

function exampleRow({ domain, groups, clock }) {
  const time = clock === "event" ? { time: new Date().toISOString().replace(/\.\d+/, "") } : {};
  return { key: domain ? 0 : "a", value: 5, ...time, ...(groups ? { group: "b" } : {}) };
}

function showEmpty({ description: { name, updates, parameters }, selected, hitters: { unlisted_upper } }) {
  let [title, detail] = ["No key can be named", "You can still look any key up."];
  if (updates === "0") [title, detail] = ["No updates yet", "Drop a file on this page, type an update, or send some from a program:"];
  else if (selected.updates === "0") [title, detail] = ["No updates here", "Choose another range or group."];
  else if (unlisted_upper !== null && Number(unlisted_upper) === 0) [title, detail] = ["Every count is zero", ""];
  else if (unlisted_upper !== null) detail = `None is larger than ${exact(unlisted_upper)}. ${detail}`;
  setText("no-hitters-title", title);
  setText("no-hitters-detail", detail);
  const lines = [
    `curl ${new URL(sketchPath(name, "/updates"), location.href)}`,
    ...(currentToken() ? ['-H "Authorization: Bearer $SKETCH_TOKEN"'] : []),
    `--json '${JSON.stringify({ updates: [exampleRow(parameters)] })}'`,
  ];
  setText("update-command", updates === "0" ? lines.join(" \\\n  ") : "");
}

subscribe(({ view, signed }) => {
  if (!view || view === drawn) return;
  drawn = view;
  const { description, hitters } = view;
  const refused = hitters instanceof Problem;
  const empty = !refused && hitters.items.length === 0;
  showSigned(view, signed);
  byId("chart").hidden = byId("download-list").hidden = refused || empty;
  byId("no-hitters").hidden = !empty;
  byId("verdict").hidden = empty;
  if (refused) return showVerdict("error", "The keys cannot be listed.", hitters.message);
  if (empty) return showEmpty(view);
  const proven = Number(hitters.guaranteed_top);
  showVerdict(...verdict(hitters, proven));
  byId("likely-legend").hidden = !hitters.items.some(likelyOf);
  byId("hitters").replaceChildren(...rows(hitters, proven));
});

byId("k").addEventListener("change", ({ target }) => ask({ k: Number(target.value) }));
byId("signed").addEventListener("change", ({ target }) => {
  rememberSigned(state.name, target.checked);
  refresh();
});
