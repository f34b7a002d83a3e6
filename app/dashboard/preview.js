// Asking the service how it would read a file, and drawing that: the file's first rows, and the updates they make.

import { Problem, write } from "./api.js";
import { titleOf } from "./columns.js";
import { byId, element, facts, setText, userText } from "./dom.js";
import { formatOf } from "./files.js";
import { exact } from "./numbers.js";
import { ZONE, localTime } from "./times.js";

const LARGE_BYTES = 2 ** 20;
const START_BYTES = 2 ** 16;
const FILLED_COLUMNS = 40; // The service names the others, but gives no cells of them.
const NEWLINE = 10;
const BADGES = { key: "key", value: "value", op: "insert or delete", time: "time", group: "group" };

/** It has `columns` and `updates` unless the request itself failed, and either a `receipt` or a `problem`. */
export async function previewOf(file, query, signal, body = file) {
  try {
    const preview = await write("POST", "v1/preview", { body, headers: formatOf(file).headers, query, signal });
    return { ...preview, problem: preview.problem && new Problem(Number(preview.problem.status), preview.problem) };
  } catch (problem) {
    return { problem };
  }
}

/** Of a saved sketch. It has either a `kind` or a `problem`. */
export const previewOfState = (file, query, signal) =>
  write("POST", "v1/preview/state", { body: file, headers: formatOf(file).headers, query, signal }).catch((problem) => ({ problem }));

/** Of a large file of text, the first lines are shown while the whole is on its way. Only the whole is judged. */
export async function previewOfStart(file, query, signal) {
  if (file.size < LARGE_BYTES) return null;
  const start = new Uint8Array(await file.slice(0, START_BYTES).arrayBuffer().catch(() => []));
  if (start.includes(0)) return null;
  const lines = start.subarray(0, start.lastIndexOf(NEWLINE) + 1 || start.length);
  const preview = await previewOf(file, query, signal, lines);
  return preview.columns?.length || preview.receipt ? { ...preview, problem: null } : null;
}

function table(id, headings, rows) {
  const cell = (text) => element("td", {}, text === null || text === undefined ? "" : userText(text));
  const head = element("tr", {}, ...headings.map((heading) => element("th", { scope: "col" }, ...heading)));
  const body = rows.map((row) => element("tr", {}, ...row.map(cell)));
  byId(id).replaceChildren(element("thead", {}, head), element("tbody", {}, ...body));
}

function drawFile({ columns: all, receipt }, chosen) {
  const columns = all.slice(0, FILLED_COLUMNS);
  setText("file-rows-title", `The file’s first rows${all.length > columns.length ? `, in its first ${columns.length} columns` : ""}`);
  const plays = (name, role) =>
    receipt?.detected?.[role] === name || chosen.some(([option, column]) => option === role && column === name);
  const badges = (name) =>
    Object.entries(BADGES).flatMap(([role, text]) => (plays(name, role) ? [element("span", { className: "badge" }, text)] : []));
  const rows = (columns[0]?.cells ?? []).map((_, row) => columns.map(({ cells }) => cells[row]));
  table("file-rows", columns.map((column) => [userText(titleOf(column)), ...badges(column.name)]), rows);
}

function drawUpdates({ updates, receipt }) {
  const shown = [
    ["key", "Key", (key) => key],
    ["value", "Value", exact],
    ["time", `Time (${ZONE})`, (time) => localTime(time).replace("T", " ")],
    ["group", "Group", (group) => group],
  ].filter(([field]) => updates.some((update) => field in update));
  const rows = updates.map((update) => shown.map(([field, , spell]) => (field in update ? spell(update[field]) : null)));
  table("update-rows", shown.map(([, heading]) => [heading]), rows);
  const found = Object.entries(receipt?.detected ?? {}).filter(([, value]) => value !== null);
  byId("detected").replaceChildren(...facts(found));
}

export function drawPreview(preview, chosen = []) {
  const { columns = [], updates = [] } = preview ?? {};
  byId("intake-file").hidden = columns.length === 0;
  byId("intake-updates").hidden = updates.length === 0;
  if (!preview) return;
  drawFile(preview, chosen);
  drawUpdates(preview);
}

export function showCheck(tone, headline, details = []) {
  byId("intake-check").className = `notice ${tone}`;
  byId("intake-verdict").replaceChildren(element("strong", {}, headline), ...details.map((it) => element("p", {}, it)));
  byId("intake-retry").hidden = true;
}
