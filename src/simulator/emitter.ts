import type { EventEmitter } from 'eventemitter3';
import { listenerGuard, nameCheck } from '../common/emitter';
import { messageOf } from '../common/errors';
import { createLogger } from '../common/log';
import type { SimulatorEvents } from './types';

type Listener = Parameters<ReturnType<typeof listenerGuard>>[0];

/**
 * Guards the listeners of an eventemitter3: what one throws or rejects with becomes an `error` event, and the others
 * still run. Gives the function that reports such an error, which goes to stderr if nobody takes it.
 */
export function guardListeners(emitter: EventEmitter<string>): (error: unknown) => void {
  const print = (error: unknown): void => createLogger('error').error('simulator: %s', messageOf(error));
  const report = (error: unknown): void => {
    if (!emitter.emit('error', error)) print(error);
  };
  const [guard, guardError] = [listenerGuard(report), listenerGuard(print)];
  const checkName = nameCheck<SimulatorEvents>(
    { telegram: true, tunnelOpened: true, tunnelClosed: true, error: true },
    createLogger('warn'),
  );
  const originals = new WeakMap<Listener, Listener>();
  const standIn = (name: string, listener: unknown): unknown => {
    // The emitter removes a `once` listener by its stand-in.
    if (typeof listener !== 'function' || originals.has(listener as Listener)) return listener;
    const guarded = (name === 'error' ? guardError : guard)(listener as Listener);
    originals.set(guarded, listener as Listener);
    return guarded;
  };
  const replace = (method: string, value: (name: string, ...rest: unknown[]) => unknown): void =>
    void Object.defineProperty(emitter, method, { value, writable: true, configurable: true });

  for (const method of ['on', 'addListener', 'once', 'off', 'removeListener'] as const) {
    const plain = emitter[method].bind(emitter) as (...args: unknown[]) => unknown;
    replace(method, (name, listener, ...rest) => {
      if (method !== 'off' && method !== 'removeListener') checkName(name);
      return plain(name, standIn(name, listener), ...rest);
    });
  }
  const listeners = emitter.listeners.bind(emitter);
  replace('listeners', (name) => listeners(name).map((listener) => originals.get(listener) ?? listener));
  return report;
}
