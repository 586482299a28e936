// @ts-check
/** A control's value as a position and as words. The positions match `Param`'s, so that MIDI marks line up. */

export const OFF_DB = -60;

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/**
 * Where a knob stands for `value`, from 0 to 1.
 * @param {Declaration} param
 * @param {number} value
 */
export function toPosition({ low, middle, high, log }, value) {
  const held = clamp(value, low, high);
  const upper = held >= middle;
  const [start, end] = upper ? [middle, high] : [low, middle];
  const share = log ? Math.log(held / start) / Math.log(end / start) : (held - start) / (end - start);
  return (Number(upper) + (share || 0)) / 2;
}

/** @param {Declaration} param @param {number} position */
export function fromPosition({ low, middle, high, log }, position) {
  if (position >= 1) return high;
  if (position <= 0) return low;
  const [start, end] = position < 0.5 ? [low, middle] : [middle, high];
  const share = 2 * position - Number(position >= 0.5);
  return clamp(log ? start * (end / start) ** share : start + share * (end - start), low, high);
}

/**
 * With a sign and a true minus.
 * @param {number} value
 * @param {number} digits
 */
export function signed(value, digits) {
  const size = Math.abs(value).toFixed(digits);
  return Number(size) === 0 ? size : `${value < 0 ? "−" : "+"}${size}`;
}

/** @param {Declaration} param @param {number} value */
export function describe({ unit, low, high }, value) {
  if (unit === "dB" && value <= OFF_DB && low === OFF_DB) return "off";
  if (unit === "Hz" && value >= 1000) return `${(value / 1000).toFixed(value < 9950 ? 2 : 1)} kHz`;
  if (!unit && high === 1 && low === 0) return `${Math.round(value * 100)}%`;
  const size = Math.abs(value);
  const digits = unit === "dB" ? Number(size < 9.95) : size >= 100 ? 0 : size >= 10 ? 1 : 2;
  return `${low < 0 ? signed(value, digits) : value.toFixed(digits)} ${unit}`.trim();
}

/**
 * Minutes and seconds.
 * @param {number} seconds
 */
export function clockTime(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

/**
 * An address or a name as a person would say it: "a.eq.low" is "A eq low".
 * @param {string} address
 */
export function spoken(address) {
  const words = address.replace(/[._]/g, " ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}
