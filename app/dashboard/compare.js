// The dominance norm and the distance of the max sketches that are ticked, shown while one of them is open.

import { read } from "./api.js";
import { answer, answersIn, byId, element } from "./dom.js";
import { estimateOf, intervalOf } from "./numbers.js";
import { sketches, subscribe } from "./store.js";

const show = answersIn("comparison");
let offered; // {open, names}
let answered;

const ticked = () => [...byId("compared").querySelectorAll(":checked")].map((box) => box.value);

async function measure(label, meaning, path, names) {
  const reply = await read(path, names.map((name) => ["sketch", name]));
  const caption = element("span", {}, label, element("span", { className: "hint meaning" }, meaning));
  return answer(caption, estimateOf(reply), intervalOf(reply));
}

function compareTicked() {
  const names = ticked();
  const chosen = sketches().filter(({ name }) => names.includes(name));
  const version = JSON.stringify(chosen);
  if (version === answered) return;
  answered = version;
  const alpha = Number(chosen[0]?.parameters.alpha);
  const [together, apart] =
    alpha === 1
      ? ["Each key’s highest peak in any of them, added up.", "The gap between each key’s two peaks, added up."]
      : ["The norm of each key’s highest peak in any of them.", `The gaps between peaks raised to the power ${alpha}, added up.`];
  show(() =>
    Promise.all([
      ...(names.length > 0 ? [measure("Together (dominance norm)", together, "v1/dominance-norm", names)] : []),
      ...(names.length === 2 ? [measure("Distance", apart, "v1/distance", names)] : []),
    ]).catch((problem) => {
      if (problem.status !== 409) answered = null; // Only a mismatch would come again.
      throw problem;
    }),
  );
}

function offer(names, before) {
  const choice = (name) => {
    const box = element("input", { type: "checkbox", value: name, checked: before.includes(name) });
    return element("label", { className: "option" }, box, name);
  };
  byId("compared").replaceChildren(...names.map(choice));
}

subscribe(({ name: open }) => {
  const names = sketches().filter(({ kind }) => kind === "max").map(({ name }) => name);
  byId("compare").hidden = names.length < 2 || !names.includes(open);
  if (byId("compare").hidden) return;
  if (open !== offered?.open) offer(names, [open]);
  else if (String(names) !== String(offered.names)) offer(names, ticked());
  offered = { open, names };
  compareTicked();
});

byId("compared").addEventListener("change", compareTicked);
