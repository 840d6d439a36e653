import { isObject } from '../common/options';
import { show } from '../common/text';
import { SmartBusError } from './errors';

/** `'1.4'`, or an object that holds the address and perhaps a device type. A `Device` is one too. */
export type DeviceAddress =
  string | { address: string; type?: number } | { subnet: number; id: number; type?: number };

/** 255.255: every device of the bus. */
export const EVERYONE = 0xffff;

/** The device type of a program on a computer. */
export const PC = 0xfffe;

/** An address as it stands in a frame: the subnet in the high byte, the id in the low one. */
export function parseAddress(address: unknown): number {
  const text = isObject(address)
    ? (address.address ?? `${String(address.subnet)}.${String(address.id)}`)
    : address;
  const match = typeof text === 'string' ? /^(\d{1,3})\.(\d{1,3})$/.exec(text) : null;
  const subnet = Number(match?.[1]);
  const id = Number(match?.[2]);
  if (subnet <= 255 && id <= 255) return (subnet << 8) | id;
  throw new SmartBusError(
    'INVALID_ADDRESS',
    `${show(address)} is not a SmartBus address: expected text such as '1.4', each part from 0 to 255`,
  );
}

export function formatAddress(address: number): string {
  return `${address >> 8}.${address & 0xff}`;
}
