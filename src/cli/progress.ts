import { say } from './say';

const ERASE = '\r\x1b[K';

/** The counting line that a terminal shows now. */
let shown = '';

function draw(text: string): void {
  shown = text;
  // Only a line that has not wrapped can be erased.
  if (process.stderr.isTTY)
    process.stderr.write(ERASE + text.slice(0, (process.stderr.columns || Infinity) - 1));
}

/** Shows how far a long task is: on a terminal one line that counts up, and elsewhere a line at each tenth. */
export function showProgress(done: number, total: number, what: string): void {
  const text = `${done} of ${total} ${what}`;
  if (process.stderr.isTTY) draw(done < total ? text : '');
  else if (total >= 10 && Math.floor((done * 10) / total) > Math.floor(((done - 1) * 10) / total)) say(text);
}

/** Takes the counting line away, so that other output can follow. */
export function clearProgress(): void {
  draw('');
}

/** Prints whole lines, and keeps the counting line below them. */
export function aboveProgress(print: () => void): void {
  const text = shown;
  draw('');
  print();
  draw(text);
}
