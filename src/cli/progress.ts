import { say } from './say';

/** Shows how far a long task is: on a terminal one line that counts up, and elsewhere a line at each tenth. */
export function showProgress(done: number, total: number, what: string): void {
  const text = `${done} of ${total} ${what}`;
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${done < total ? text : ''}`);
  else if (total >= 10 && Math.floor((done * 10) / total) > Math.floor(((done - 1) * 10) / total)) say(text);
}

/** Takes the counting line away, so that other output can follow. */
export function clearProgress(): void {
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
}
