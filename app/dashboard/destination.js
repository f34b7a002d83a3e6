// Where a file goes: into a new sketch, or into the one that is open.

import { read, sketchPath, write } from "./api.js";
import { chosenColumns, showRoles } from "./columns.js";
import { byId, setText } from "./dom.js";
import { claim, freeName } from "./names.js";
import { state } from "./store.js";

let open = null; // Its description.
let isForState = false;

/** A new sketch is offered first, unless the files before went into the one that is open: the `earlier` one. */
export async function offerDestinations(stem, isState, earlier) {
  [open, isForState] = [state.view?.description ?? null, isState];
  byId("intake-open").parentElement.hidden = !open;
  setText("intake-open-label", `The open sketch, ${open?.name}`);
  byId(open && open.name === earlier ? "intake-open" : "intake-new").checked = true;
  byId("intake-name").value = stem;
  showDestination();
  const name = await freeName(stem).catch(() => stem);
  if (byId("intake-name").value === stem) byId("intake-name").value = name;
}

/** `asked` tells a preview which sketch is meant. For a new one, these are also its parameters. */
export function destination() {
  if (!byId("intake-new").checked) return { isNew: false, name: open.name, asked: { sketch: open.name } };
  const roles = new Map(chosenColumns());
  const asked = {
    kind: byId("intake-kind").value,
    ...(roles.has("time") && { window: byId("intake-window").value.trim(), clock: "event" }),
    ...(roles.has("group") && { groups: Number(byId("intake-groups").value) }),
  };
  return { isNew: true, name: byId("intake-name").value, asked };
}

export function showDestination() {
  const isNew = byId("intake-new").checked;
  const { window, groups } = open?.parameters ?? {};
  const kind = isNew ? byId("intake-kind").value : open.kind;
  showRoles({ op: kind === "cc", time: isNew || window, group: isNew || groups });
  setText("intake-confirm", isNew ? "Add to a new sketch" : "Add to the open sketch");
  const { asked } = destination();
  const describable = isNew && !isForState;
  const applies = {
    name: isNew,
    kind: describable,
    window: describable && "window" in asked,
    groups: describable && "groups" in asked,
  };
  for (const [field, shown] of Object.entries(applies)) {
    byId(`intake-${field}`).parentElement.hidden = byId(`intake-${field}`).disabled = !shown;
  }
}

/** Calls `post` with the sketch's name. A sketch that is made for a file is taken away if the file is refused. */
export async function intoDestination(job, post) {
  const { isNew, name, asked } = destination();
  if (!isNew) return post(name);
  if (job.claimed !== name) await claim(name);
  const wasTried = job.claimed === name;
  job.claimed = name;
  let isMade = false;
  try {
    if (!isForState) isMade = Boolean(await write("PUT", sketchPath(name), { json: asked }));
    return await post(name);
  } catch (problem) {
    if (!problem.isInDoubt && !wasTried) {
      job.claimed = null;
      if (isMade) await removeIfEmpty(name).catch(() => {}); // The refusal matters more.
    }
    throw problem;
  }
}

async function removeIfEmpty(name) {
  if ((await read(sketchPath(name))).updates === "0") await write("DELETE", sketchPath(name));
}
