import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { GuardedEmitter, Listeners } from '../../src/common/emitter';

const throwing = () => JSON.parse('?');
const rejecting = () => Promise.reject(new RangeError('later'));

test('a listener that throws or rejects is reported, and the next one still runs', async () => {
  const seen = [];
  const report = (error) => seen.push(error.name);
  const [listeners, emitter] = [new Listeners(report), new GuardedEmitter(report, () => {})];
  for (const listener of [throwing, rejecting, (value) => seen.push(value)]) {
    listeners.add(listener);
    emitter.once('x', listener);
  }
  listeners.call(1);
  expect([emitter.emit('x', 2), emitter.emit('x', 3), emitter.emit('error', 4)]).toEqual([
    true,
    false,
    false,
  ]);
  await Promise.resolve();
  expect(seen).toEqual(['SyntaxError', 1, 'SyntaxError', 2, 'RangeError', 'RangeError']);
});

test("a listener from another context, as in Node-RED's function nodes, may reject too", async () => {
  const seen = [];
  const listeners = new Listeners((error) => seen.push(error.message));
  listeners.add(runInNewContext('async () => { throw new Error("foreign"); }'));
  listeners.call();
  await Promise.resolve();
  expect(seen).toEqual(['foreign']);
});

test('listeners that come or go during a call are not called by it', () => {
  const calls = [];
  const listeners = new Listeners(throwing);
  const removeFirst = listeners.add(() => {
    removeFirst();
    removeSecond();
    listeners.add(() => calls.push('new'));
  });
  const removeSecond = listeners.add(() => calls.push('removed'));
  listeners.add(() => calls.push('third'));
  listeners.call();
  listeners.call();
  expect(calls).toEqual(['third', 'third', 'new']);
});
