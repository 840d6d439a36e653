import { isIPv4 } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** Whether only this machine can be meant. */
export function isLoopback(host: string): boolean {
  return host.toLowerCase() === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}
