// Creating a sketch, deleting one, and entering a token.

import { currentToken, setToken, sketchPath, write } from "./api.js";
import { byId, onEach, onSubmit, setText } from "./dom.js";
import { claim, forget } from "./names.js";
import { refresh, select, state } from "./store.js";

// The seed has 64 bits, so it goes as text.
const NUMBERS = ["alpha", "measurements", "tracked_keys", "groups", "memory_bytes"];

let doomed;

onEach("[data-close]", (button) => button.closest("dialog").close());

onEach("[data-create]", () => {
  byId("create").reset();
  setText("create-error", "");
  byId("create-dialog").showModal();
});

onSubmit(byId("create"), async () => {
  const name = byId("new-name").value;
  const given = [...new FormData(byId("create"))].filter(([, value]) => value !== "");
  const json = Object.fromEntries(given.map(([field, value]) => [field, NUMBERS.includes(field) ? Number(value) : value]));
  try {
    await claim(name);
    await write("PUT", sketchPath(name), { json });
  } catch (problem) {
    return setText("create-error", problem.message);
  }
  byId("create-dialog").close();
  await select(name);
  byId("main").focus();
});

onEach("#delete, #delete-damaged", () => {
  doomed = state.name;
  setText("delete-title", `Delete ${doomed}?`);
  setText("delete-error", "");
  byId("delete-dialog").showModal();
});

onSubmit(byId("delete-form"), async () => {
  try {
    await write("DELETE", sketchPath(doomed));
  } catch (problem) {
    if (problem.status !== 404) return setText("delete-error", problem.message);
  }
  forget(doomed);
  byId("delete-dialog").close();
  await select(null);
  byId("main").focus();
});

onEach("#open-token, #unlock", () => {
  byId("token").value = currentToken();
  byId("token-dialog").showModal();
  byId("token").select();
});

onSubmit(byId("token-form"), () => {
  setToken(byId("token").value.trim());
  byId("token-dialog").close();
  setText("failure", "");
  refresh({ list: true });
});
