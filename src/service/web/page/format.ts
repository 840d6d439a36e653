import type { Row } from '../protocol.js';

const pad = (number: number, width = 2): string => String(number).padStart(width, '0');

/** As `22:48:03`, in the browser's time zone. */
export function clock(time: number): string {
  const date = new Date(time);
  return `${pad(date.getHours())}:${pad(date.getMinutes())}:${pad(date.getSeconds())}`;
}

/** With the day, unless that is today. */
export function dayAndClock(time: number, language: string): string {
  const date = new Date(time);
  if (date.toDateString() === new Date().toDateString()) return clock(time);
  return `${date.toLocaleDateString(language, { month: 'short', day: 'numeric' })} ${clock(time).slice(0, 5)}`;
}

export const exactClock = (time: number): string => `${clock(time)}.${pad(time % 1000, 3)}`;

export function duration(milliseconds: number): string {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} d`;
}

const NUMBERS = new Intl.NumberFormat('en');

export const count = (number: number): string => NUMBERS.format(number);

export const plural = (number: number, one: string, many = `${one}s`): string =>
  `${count(number)} ${number === 1 ? one : many}`;

/** The value of a telegram; nothing where its type is unknown. */
export const valueOf = (row: Row): string => row.value ?? (row.error ? `Not a valid ${row.dpt}` : '');

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** A message of the server as a sentence. */
export const sentence = (text: string): string => capitalised(text).replace(/\.?$/, '.');

/** `colourTemperature` as "Colour temperature". */
export const inWords = (name: string): string =>
  capitalised(name.replace(/_|(?<=[a-z])(?=[A-Z\d])/g, ' ').toLowerCase());

/** In three levels, which no name of a project can be mistaken for. */
export const exactAddress = (group: number): string => `${group >> 11}/${(group >> 8) & 7}/${group & 0xff}`;

/** Joins the parts that are there. */
export const joined = (parts: readonly unknown[], separator = ' · '): string =>
  parts.filter(Boolean).join(separator);
