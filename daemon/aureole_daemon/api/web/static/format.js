// Numbers, times and keys as a person reads them. What is not known stays null.

export const seconds = (iso) => Date.parse(iso) / 1000;
export const iso = (timeS) => new Date(timeS * 1000).toISOString();
export const clock = (timeS) => iso(timeS).slice(11, 19);
export const stamp = (timeS) => `${iso(timeS).slice(0, 10)} ${clock(timeS)}`;

export function date(timeS, parts) {
  return new Date(timeS * 1000).toLocaleDateString("en-GB", { timeZone: "UTC", ...parts });
}

export function fixed(value, digits, unit = "") {
  if (value == null) return null;
  return (
    value
      .toFixed(digits)
      .replace(/^-(?=[0.]+$)/, "")
      .replace("-", "−") + unit
  );
}

export function plusMinus(value, sigma, digits, unit = "") {
  if (value == null || sigma == null) return fixed(value, digits, unit);
  return `${fixed(value, digits)} ± ${fixed(sigma, digits, unit)}`;
}

export function duration(spanS) {
  const whole = Math.max(0, Math.floor(spanS));
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min`;
  if (whole < 172800) return `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
  return `${Math.floor(whole / 86400)} days`;
}

/** By the daemon's clock, which in a simulation is not the browser's. */
export function age(timeS, status) {
  return status.daemon ? `${duration(seconds(status.time) - timeS)} ago` : stamp(timeS);
}

export const bytes = (count) =>
  count >= 1e9 ? fixed(count / 1e9, count >= 1e10 ? 0 : 1, " GB") : fixed(count / 1e6, 0, " MB");

export const words = (key) =>
  key
    .replaceAll("_", " ")
    .replace(/\btau\b/, "τ")
    .replace("allsky", "all-sky")
    .replace("metar", "METAR");
export const capital = (text) => text.replace(/^[a-z]/, (letter) => letter.toUpperCase());

const REJECTIONS = new Map([
  ["unsteady", "the cloud changed"],
  ["gap", "a gap in τ"],
  ["tau_low", "too clear"],
  ["tau_high", "too thick"],
  ["gradient", "uneven cloud"],
  ["camera", "camera fault"],
]);
export const rejection = (reason) => REJECTIONS.get(reason) ?? words(reason ?? "no reason given");
export const outcome = (frame) =>
  frame.accepted ? "accepted" : `rejected: ${rejection(frame.reason)}`;

export const diameter = (retrieval) =>
  plusMinus(
    retrieval.area_weighted_diameter_um,
    retrieval.area_weighted_diameter_sigma_um,
    0,
    " µm",
  );

export const DIAMETER_NOTE =
  "Area-weighted diameter of crystals of 50–400 µm, not the 3V/2A effective diameter.";
