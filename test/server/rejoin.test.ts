import { expect, onTestFinished, test, vi } from 'vitest';
import { keepOpen } from '../../src/server/rejoin';

test('the multicast group is joined again after its interface was away', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const sockets = [];
  let away = false;
  const open = async (listener) => {
    if (away) throw new Error('no interface');
    sockets.push({ listener, send: vi.fn(), close: vi.fn(async () => {}) });
    return sockets.at(-1);
  };
  const failed = vi.fn();
  const transport = await keepOpen(open, { frame() {}, dropped() {}, failed });

  away = true;
  sockets[0].listener.failed('gone');
  await vi.advanceTimersByTimeAsync(10_000);
  away = false;
  await vi.advanceTimersByTimeAsync(3000);
  transport.send(Buffer.of(1));
  expect(sockets.map(({ send, close }) => [send.mock.calls.length, close.mock.calls.length])).toEqual([
    [0, 1],
    [1, 0],
  ]);
  expect(failed.mock.calls).toEqual([['gone']]);

  sockets[1].listener.failed('gone again');
  await transport.close();
  expect(vi.getTimerCount()).toBe(0);
});
