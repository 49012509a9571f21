// Words for numbers and times. Times are in UTC, and are counted from the gateway's clock.

export const clock = { now: Date.now(), started: Date.now() };

export const minute = 60_000;
const hour = 60 * minute;
const day = 24 * hour;

/** @param {number} n */
export const number = (n) => n.toLocaleString("en");

/**
 * @param {number} n
 * @param {string} noun
 */
export const counted = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @param {string | number} time */
export const dateAndTime = (time) => new Date(time).toISOString().slice(0, 19).replace("T", " ");

/** @param {number} time */
export const hourAndMinute = (time) => dateAndTime(time).slice(11, 16);

/**
 * Leaves out today's date.
 * @param {string | number} time
 */
export const moment = (time) => dateAndTime(time).replace(dateAndTime(clock.now).slice(0, 11), "");

/** @param {string} time */
export function ago(time) {
  const age = clock.now - Date.parse(time);
  if (age < minute) return "just now";
  if (age < hour) return `${Math.floor(age / minute)} min ago`;
  if (age < 2 * day) return `${Math.floor(age / hour)} h ago`;
  return `${Math.floor(age / day)} days ago`;
}

/** @param {string} end */
export function daysLeft(end) {
  const left = Date.parse(end) - clock.now;
  const days = Math.floor(Math.abs(left) / day);
  if (left < 0) return days ? `Expired ${counted(days, "day")} ago` : "Expired";
  return days ? `${counted(days, "day")} left` : "Under a day left";
}
