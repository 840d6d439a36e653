import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { formatGroupAddress, parseGroupAddress } from '../frames/address';
import type { AddressDirectory } from '../frames/directory';

/** A group address that a command was given, with what the project knows of it. */
export interface Target {
  number: number;
  address: string;
  name?: string;
  dpt?: string;
}

export function targetAt(number: number, book: AddressDirectory | undefined): Target {
  const entry = book?.get(number);
  return {
    number,
    address: formatGroupAddress(number, book?.style),
    name: entry?.name,
    dpt: entry?.dpt ?? undefined,
  };
}

export function targetOf(text: string, book: AddressDirectory | undefined): Target {
  if (!book && /\p{L}{2}/u.test(text)) {
    throw new KnxError('INVALID_ADDRESS', `${show(text)} is no group address; names need --project`);
  }
  return targetAt(book ? book.resolve(text) : parseGroupAddress(text), book);
}

export function label({ address, name }: Pick<Target, 'address' | 'name'>): string {
  return name ? `${address} (${name})` : address;
}
