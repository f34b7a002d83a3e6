// What a file's name says about how to send it.

const STATE = "application/octet-stream";
const ARROW = "application/vnd.apache.arrow.stream";
const NDJSON = "application/x-ndjson";
const MEDIA_TYPES = new Map([
  ["csv", "text/csv"],
  ["tsv", "text/tab-separated-values"],
  ["json", "application/json"],
  ["ndjson", NDJSON],
  ["jsonl", NDJSON],
  ["txt", "text/plain"],
  ["log", "text/plain"],
  ["arrow", ARROW],
  ["arrows", ARROW],
  ["feather", ARROW],
  ["sketch", STATE],
]);
const NAME_PARTS = /^(?<stem>.*?)(?:\.(?<ending>[^.]+))??(?<gzip>\.gz)?$/is;
const STEM_LENGTH = 100;

/** Throws if the page cannot send such a file. One with no ending holds a key on each line. */
export function formatOf(file) {
  const { stem, ending = "txt", gzip } = NAME_PARTS.exec(file.name).groups;
  const type = MEDIA_TYPES.get(ending.toLowerCase());
  if (ending.toLowerCase() === "parquet") throw new Error("Send Parquet from the command line, with stablesketch push.");
  if (!type) {
    const endings = [...MEDIA_TYPES.keys()].map((known) => `.${known}`).join(", ");
    throw new Error(`This kind of file cannot be read. Save it as one of ${endings}.`);
  }
  return {
    isState: type === STATE,
    headers: { "Content-Type": type, ...(gzip && { "Content-Encoding": "gzip" }) },
    sketchName: stem.replace(/[^\w.:-]+/g, "-").replace(/^[_.:-]+/, "").slice(0, STEM_LENGTH) || "upload",
  };
}
