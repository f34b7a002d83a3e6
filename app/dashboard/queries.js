// Everything that the page asks about the chosen sketch.

import { groupOf, selectionInAddress } from "./address.js";
import { Problem, read, sketchPath } from "./api.js";
import { CONFIDENCE } from "./numbers.js";
import { secondsOf, spelled } from "./times.js";

const LINES = 5;
const CHANGES = 10;
const GROUPS = 1000;
const REFUSALS = [409, 414, 422]; // A proxy may find an address with several long keys too long.

/**
 * The queries are repeated only when the sketch or the question has changed since the `earlier` view.
 * `description` is of the whole sketch, and `selected` of the range and the group. Any other answer may be a
 * Problem, or null where it does not apply.
 */
export async function readView(name, k, saidSigned, earlier) {
  const description = await read(sketchPath(name));
  const { kind, parameters } = description;
  const signed = saidSigned && kind === "cc";
  const selection = selectionInAddress(parameters);
  const version = JSON.stringify([description, selection, k, signed]);
  if (version === earlier?.version) return earlier;

  const ask = (rest, query) => read(sketchPath(name, rest), query).catch(keepRefusal);
  const compared = kind === "cc" && parameters.window ? toCompare(parameters, selection) : null;
  const [selected, hitters, norm, changes, groups] = await Promise.all([
    Object.keys(selection).length ? ask("", selection) : description,
    ask("/heavy-hitters", { ...selection, k, signed, confidence: CONFIDENCE }),
    signed ? null : ask("/norm", selection),
    compared && ask("/heavy-hitters", { ...compared, k: CHANGES, minus: "previous" }),
    parameters.groups ? ask("/groups", { limit: GROUPS }) : null,
  ]);
  const keys = (hitters.items ?? []).slice(0, LINES).map(({ key }) => ["key", key]);
  const isTimed = parameters.window && !(selected instanceof Problem);
  const timeline = isTimed ? await ask("/timeline", [...Object.entries({ ...selection, signed }), ...keys]) : null;
  return { version, description, selection, selected, hitters, norm, changes, groups, timeline };
}

/** The range before must still be kept. So of a recent range that is too long, the latest half window is taken. */
function toCompare({ window, step }, selection) {
  const half = Math.floor(secondsOf(window) / secondsOf(step) / 2) * secondsOf(step);
  if (half === 0) return null;
  const fits = "from" in selection || "to" in selection || secondsOf(selection.last ?? window) <= half;
  return fits ? selection : { last: spelled(half), ...groupOf(selection) };
}

function keepRefusal(problem) {
  if (REFUSALS.includes(problem.status)) return problem;
  throw problem;
}
