// The options for reading a file. The service's OpenAPI document lists them, so the page offers every one.

import { read } from "./api.js";
import { byId, element, errorNotice, visible } from "./dom.js";

/** Those that have a menu of columns. */
export const ROLES = ["key", "value", "op", "time", "group"];

const LABELS = new Map([
  ["key", "Key column"],
  ["value", "Value column"],
  ["count", "Value column"],
  ["op", "Insert or delete column"],
  ["less", "Column to subtract"],
  ["table", "Debezium table"],
  ["time", "Time column"],
  ["group", "Group column"],
  ["timezone", "Time zone"],
  ["ip_prefix", "IP prefix"],
  ["member", "Files in the archive"],
  ["decimal", "Decimal mark"],
  ["header", "Line of the header (0 for none)"],
  ["empty", "Rows with an empty key or value"],
  ["totals", "The row of totals"],
]);
// What the service quotes is the user's own text, and is passed over.
const QUOTED_OR_OPTION = /(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|(?<= )\?([a-z_]+)=((?:[^\s,;:]|[,;:](?=\S))*)/g;
const NO_STATE = /^These bytes are not a sketch state.*/;

export const labelOf = (name) => LABELS.get(name) ?? name[0].toUpperCase() + name.slice(1).replace("_", " ");

/** A message of the service, with the page's labels in place of the options of an address. */
export const inPageWords = (message) =>
  message.replace(NO_STATE, "This is not a saved sketch. Such a file comes from “Download sketch”").replace(QUOTED_OR_OPTION, (quoted, name, value) => {
    if (!name) return quoted;
    const setting = name === "count" ? "None" : name === "time_format" ? new URLSearchParams(`format=${value}`).get("format") : value;
    return `“${labelOf(name)}${setting && `: ${setting}`}”`;
  });

export const textBox = () => element("input", { type: "text", autocapitalize: "off", spellcheck: false });

const field = (name, control, title = "") => element("label", {}, labelOf(name), Object.assign(control, { name, title }));

function menu(blank, choices) {
  const entries = choices.map((value) => element("option", { value }, value === "\t" ? "tab" : visible(value)));
  return element("select", {}, element("option", { value: "" }, blank), ...entries);
}

const controlsIn = (id) => [...byId(id).querySelectorAll("[name]")];

const controls = () => [...controlsIn("answers"), ...controlsIn("other-options")];

/** As pairs of an option and its value. */
export const chosenOptions = () => controls().filter(({ value }) => value !== "").map(({ name, value }) => [name, value]);

/** Puts the option that would settle a doubt beside the message. Nothing is chosen, as the service would not guess. */
export function askAbout({ option, choices }) {
  if (!option || ROLES.includes(option)) return;
  const earlier = controls().find(({ name }) => name === option);
  if (earlier && (earlier.value !== "" || controlsIn("answers").includes(earlier))) return;
  earlier?.parentElement.remove();
  byId("answers").append(field(option, choices?.length ? menu("Choose…", choices) : textBox()));
}

export async function resetOptions() {
  byId("intake-more").open = false;
  for (const id of ["answers", "other-options"]) byId(id).replaceChildren();
  byId("other-options").replaceChildren(...(await listOthers().catch((error) => [errorNotice(error)])));
}

async function listOthers() {
  const { paths } = await read("openapi.json");
  const { parameters } = paths["/v1/sketches/{name}/updates"].post;
  const placed = [...ROLES, "count", ...controlsIn("answers").map(({ name }) => name)];
  return parameters
    .filter(({ name, in: where }) => where === "query" && !placed.includes(name))
    .map(({ name, description, schema }) => field(name, schema.enum ? menu("Automatic", schema.enum) : textBox(), description));
}
