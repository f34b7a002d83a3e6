// The dominance norm and the distance of the max sketches that are ticked.

import { read } from "./api.js";
import { answer, answersIn, byId, element, setText } from "./dom.js";
import { estimateOf, intervalOf } from "./numbers.js";
import { sketches, subscribe } from "./store.js";

const show = answersIn("comparison");
let offered;
let answered;

const ticked = () => [...byId("compared").querySelectorAll(":checked")].map((box) => box.value);

const distanceFormula = () => ["Σ | f", element("sup", {}, "α"), " − g", element("sup", {}, "α"), " |"];

async function measure(label, meaning, path, names) {
  const reply = await read(path, names.map((name) => ["sketch", name]));
  const caption = element("span", {}, label, element("span", { className: "hint" }, " · ", ...meaning));
  return answer(caption, estimateOf(reply), intervalOf(reply));
}

function compareTicked() {
  const names = ticked();
  const chosen = sketches().filter(({ name }) => names.includes(name));
  const version = JSON.stringify(chosen);
  if (version === answered) return;
  answered = version;
  show(() =>
    Promise.all([
      ...(names.length > 0 ? [measure("Dominance norm", ["of each key’s peak"], "v1/dominance-norm", names)] : []),
      ...(names.length === 2 ? [measure("Distance", distanceFormula(), "v1/distance", names)] : []),
    ]).catch((problem) => {
      if (problem.status !== 409) answered = null; // Only a mismatch would come again.
      throw problem;
    }),
  );
}

function offer(names) {
  const before = ticked();
  const choice = (name) => {
    const box = element("input", { type: "checkbox", value: name, checked: before.includes(name) });
    return element("label", { className: "option" }, box, name);
  };
  byId("compared").replaceChildren(...names.map(choice));
  const hint = names.length ? "Tick any for their dominance norm, or two for their distance too." : null;
  setText("compare-hint", hint ?? "Create max sketches to see their dominance norm and their distance.");
}

subscribe(() => {
  const names = sketches().filter(({ kind }) => kind === "max").map(({ name }) => name);
  if (String(names) !== offered) offer(names);
  offered = String(names);
  compareTicked();
});

byId("compared").addEventListener("change", compareTicked);
