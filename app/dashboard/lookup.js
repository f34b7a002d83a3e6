// Looking up one key. The answer follows the sketch as it changes.

import { read, sketchPath } from "./api.js";
import { answer, answersIn, byId, onSubmit, userText } from "./dom.js";
import { CONFIDENCE, boundsOf, exact, likelyOf } from "./numbers.js";
import { state, subscribe } from "./store.js";

const show = answersIn("point");
let asked = null; // {name, key}
let drawn;

async function lookUp() {
  if (!asked) return [];
  const signed = state.signed && state.view?.description.kind === "cc";
  const query = { ...state.view?.selection, key: asked.key, signed, confidence: CONFIDENCE };
  const { items } = await read(sketchPath(asked.name, "/point"), query);
  const detail = (item) => [boundsOf(item), likelyOf(item)].filter(Boolean).join("; ");
  return items.map((item) => answer(userText(item.key), exact(item.estimate), detail(item)));
}

onSubmit(byId("lookup"), () => {
  asked = { name: state.name, key: byId("lookup-key").value };
  show(lookUp);
});

subscribe(({ name, view }) => {
  if (view === drawn) return;
  drawn = view;
  if (asked?.name !== name) asked = null;
  show(lookUp);
});
