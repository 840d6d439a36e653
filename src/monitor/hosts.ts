import { isIP, isIPv4, isIPv6 } from 'node:net';

// A name that ends in a number is a mistyped address, which the resolver would turn into some other one.
const NAME = /^([a-z\d_-]+\.)*(?!0x)[a-z\d_-]*[a-z][a-z\d_-]*$/i;

export function isHostName(host: string): boolean {
  return isIP(host) === 0 ? NAME.test(host) : !host.includes('%');
}

/** Whether only this machine can be meant. */
export function isLoopback(host: string): boolean {
  return host.toLowerCase() === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}

/** A host as a browser writes it in a URL. */
export function inUrl(host: string): string {
  const plain = host.replace(/^::ffff:(?=\d+\.)|%.*/i, '');
  return isIPv6(plain) ? new URL(`http://[${plain}]`).hostname : plain.toLowerCase();
}
