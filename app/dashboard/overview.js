// The chosen sketch's name, figures, norm and parameters, and the download of its state.

import { Problem, readBytes, sketchPath } from "./api.js";
import { byId, element, facts, save, setText } from "./dom.js";
import { counted, estimateOf, exact, intervalOf, rough, size } from "./numbers.js";
import { state, subscribe } from "./store.js";
import { inWords, secondsOf } from "./times.js";

const KINDS = {
  cc: "Each key’s count is the sum of its values (kind cc)",
  max: "Each key keeps its largest value, or peak (kind max)",
};

let drawn;

function timeKept({ window, step, clock }) {
  const [whole, each] = [secondsOf(window), secondsOf(step)];
  if (clock !== "event") return `${inWords(whole)} in steps of ${inWords(each)}`;
  return `the newest ${counted(Math.round(whole / each), "step")} of ${inWords(each)} with rows`;
}

function kindOf({ kind, parameters }) {
  const { window, groups } = parameters;
  const kept = [
    ...(window ? [timeKept(parameters)] : []),
    ...(groups ? [`up to ${counted(groups, "group")}`] : []),
  ];
  return kept.length ? `${KINDS[kind]}. It keeps ${kept.join(", and ")}.` : KINDS[kind];
}

function showCounts({ description, selection, selected: { updates, total } }) {
  const scope = Object.keys(selection).length ? "in this selection" : description.parameters.window && "in the window";
  setText("updates", exact(updates));
  setText("updates-note", `${description.kind === "cc" ? "inserts and deletes" : "values recorded"} ${scope || "so far"}`);
  setText("total", total === null ? "–" : exact(total));
  setText("total-note", `exact sum ${scope || "of all counts"}`);
}

function showNoFigures() {
  for (const id of ["updates", "total", "norm"]) {
    setText(id, "–");
    setText(`${id}-note`, "");
  }
}

function normInWords(alpha, noun) {
  if (alpha === "1") return `It is the sum of all ${noun}s.`;
  const how = `Each ${noun} is raised to the power ${alpha}, these are added up, and the power is undone.`;
  return `${how} It equals the sum if one key has it all, and is ${alpha < 1 ? "larger" : "smaller"} the more keys share it.`;
}

function showNorm({ description, hitters, norm }) {
  const alpha = description.parameters.alpha.replace(/\.0$/, "");
  const noun = description.kind === "cc" ? "count" : "peak";
  byId("norm-name").replaceChildren("The ℓ", element("sub", {}, alpha), " norm");
  setText("norm-meaning", `One figure for the size of all keys together, listed or not. ${normInWords(alpha, noun)}`);
  const known = norm && !(norm instanceof Problem);
  setText("norm", known ? estimateOf(norm) : "–");
  setText("norm-note", known ? intervalOf(norm) : hitters.signed || !norm ? "There is none while counts may be negative." : norm.message);
  byId("norm").title = known && norm.power_sum !== null ? `Σ x^α is about ${rough(norm.power_sum)}` : "";
}

subscribe(({ view }) => {
  if (!view || view === drawn) return;
  drawn = view;
  const { name, bytes, parameters, digest } = view.description;
  setText("name", name);
  setText("kind", kindOf(view.description));
  setText("bytes", size(bytes));
  byId("total").parentElement.hidden = view.description.kind !== "cc";
  showNorm(view);
  if (view.selected instanceof Problem) showNoFigures();
  else showCounts(view);
  const set = Object.entries({ ...parameters, digest }).filter(([, value]) => value !== null);
  byId("parameters").replaceChildren(...facts(set));
});

// Fetched, as a plain link could not carry the token.
byId("download").addEventListener("click", async () => {
  const { name } = state;
  setText("failure", "");
  try {
    save(await readBytes(sketchPath(name, "/state")), `${name}.sketch`);
  } catch (problem) {
    setText("failure", problem.message);
  }
});
