// Numbers stay as the text that the service printed, since a count may have more digits than a float holds.

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;
const PLAIN = /^(-?)(\d+)(?:\.(\d+))?$/;
const BYTE_UNITS = ["B", "kB", "MB", "GB", "TB"];

/** JSON, with every number as a string. */
export const parseExactly = (json) =>
  JSON.parse(json.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? token : `"${token}"`)));

/** Every digit, in groups of three. */
export function exact(number) {
  const [, sign, whole, fraction = ""] = PLAIN.exec(number) ?? [];
  if (whole === undefined) return number;
  return (sign && "−") + whole.replace(/\B(?=(\d{3})+$)/g, ",") + (/[1-9]/.test(fraction) ? `.${fraction}` : "");
}

export const counted = (number, noun) => `${exact(String(number))} ${noun}${String(number) === "1" ? "" : "s"}`;

/** Negative, zero or positive, as a is under, at or over b. */
export function compare(a, b) {
  const [x, y] = [PLAIN.exec(a), PLAIN.exec(b)];
  if (!x || !y) return Number(a) === Number(b) ? 0 : Number(a) - Number(b);
  const places = Math.max(x[3]?.length ?? 0, y[3]?.length ?? 0);
  const scaled = ([, sign, whole, fraction = ""]) => BigInt(sign + whole + fraction.padEnd(places, "0"));
  return Number(scaled(x) - scaled(y));
}

/** An estimate, to the four digits that can matter. */
export function rough(number) {
  const value = Number(number);
  if (value !== 0 && (value >= 1e12 || value < 1e-4)) return value.toExponential(3);
  return value.toLocaleString("en-US", { maximumSignificantDigits: 4 });
}

/** A norm or a distance. Past the range of a float, only its logarithm is given. */
export function estimateOf({ estimate, log_estimate }) {
  if (estimate !== null) return rough(estimate);
  const decades = Number(log_estimate) / Math.LN10;
  const exponent = Math.floor(decades);
  return `${(10 ** (decades - exponent)).toFixed(2)}e${exponent < 0 ? "" : "+"}${exponent}`;
}

export function intervalOf({ lower, upper, confidence }) {
  if (lower === null || upper === null) return "its interval passes the range of a float";
  if (Number(upper) === 0) return "exact";
  return `${Math.round(confidence * 100)}% likely: ${rough(lower)} to ${rough(upper)}`;
}

export function boundsOf({ lower, upper, exact: isExact }) {
  if (isExact) return "exact";
  if (lower === null) return upper === null ? "no bounds known" : `at most ${exact(upper)}`;
  return upper === null ? `at least ${exact(lower)}` : `${exact(lower)} to ${exact(upper)}`;
}

export const CONFIDENCE = 0.99;

/** The likely interval, if it says more than the bounds do. */
export function likelyOf({ lower, upper, likely_lower, likely_upper }) {
  if (likely_lower === undefined || (likely_lower === lower && likely_upper === upper)) return "";
  return `${100 * CONFIDENCE}% likely: ${boundsOf({ lower: likely_lower, upper: likely_upper })}`;
}

export function size(bytes) {
  const unit = Math.max(0, Math.floor(Math.log10(bytes) / 3));
  return `${Number((bytes / 1000 ** unit).toPrecision(3))} ${BYTE_UNITS[unit]}`;
}
