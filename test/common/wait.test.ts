import { getEventListeners } from 'node:events';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { sleep, wait } from '../../src/common/wait';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test.each([
  ['a value', ({ resolve }) => resolve(7), 7],
  ['an error', ({ reject }) => reject({ code: 'NO' }), 'NO'],
  ['its timeout', () => vi.advanceTimersByTimeAsync(101), undefined],
  ['its signal', (_settle, stop) => stop.abort(), 'ABORTED'],
])('a wait that ends by %s leaves no timer and no listener', async (_how, end, expected) => {
  const stop = new AbortController();
  const undone = vi.fn();
  let settle;
  const outcome = wait({ timeout: 100, signal: stop.signal }, (given) => {
    settle = given;
    return undone;
  }).catch((error) => error.code);
  await end(settle, stop);
  settle.resolve('too late');
  expect([await outcome, undone.mock.calls.length, vi.getTimerCount()]).toEqual([expected, 1, 0]);
  expect(getEventListeners(stop.signal, 'abort')).toEqual([]);
});

test('a wait may settle or throw as it starts', async () => {
  const undone = vi.fn();
  expect(await wait({ timeout: 100 }, ({ resolve }) => (resolve(1), undone))).toBe(1);
  await expect(wait({ timeout: 100 }, () => JSON.parse('?'))).rejects.toThrow(SyntaxError);
  expect([undone.mock.calls.length, vi.getTimerCount()]).toEqual([1, 0]);
});

test('nothing starts under a signal that has aborted', async () => {
  const start = vi.fn();
  await expect(wait({ signal: AbortSignal.abort() }, start)).rejects.toMatchObject({ code: 'ABORTED' });
  expect(start).not.toHaveBeenCalled();
});

test('many waits share one listener on their signal', async () => {
  const stop = new AbortController();
  const all = Promise.allSettled(Array.from({ length: 100 }, () => sleep(1000, { signal: stop.signal })));
  expect(getEventListeners(stop.signal, 'abort')).toHaveLength(1);
  stop.abort();
  expect(new Set((await all).map(({ reason }) => reason.code))).toEqual(new Set(['ABORTED']));
});
