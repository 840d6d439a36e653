import type { Control } from '../../building/control';
import type { KnxError } from '../../common/errors';
import { toJson } from '../../common/text';
import { portOf, type Connection } from '../../connection';
import { toTelegram } from '../../connection/telegram';
import type { Arrival } from '../../core/port';
import { Repeats } from '../../devices/repeats';
import { formatDecoded, type DatapointType } from '../../dpt';
import { shortest } from '../../dpt/shortest';
import { knownType } from '../../dpt/traits';
import { parseGroupAddress } from '../../frames/address';
import { isGroupTelegram } from '../../frames/cemi';
import type { Outbox } from './outbox';
import type { Topics } from './topics';

export interface TypedAddress {
  readonly topic: string;
  readonly type: DatapointType;
  /** Its telegrams are events: they are not retained. */
  readonly momentary: boolean;
}

/** The addresses of the project that have a type, by number. */
export function typedAddresses(
  { connection, addresses }: Control,
  topics: Topics,
): Map<number, TypedAddress> {
  const typed = new Map<number, TypedAddress>();
  for (const { address, dpt } of connection.options.addressBook?.addresses ?? []) {
    const [number, type] = [parseGroupAddress(address), knownType(dpt)];
    const momentary = addresses.carriesEvents(number, dpt);
    if (type) typed.set(number, { topic: topics.address(number), type, momentary });
  }
  return typed;
}

/** Publishes each value that these addresses carry, our own included. Returns how to stop. */
export function publishAddresses(
  connection: Connection,
  addresses: ReadonlyMap<number, TypedAddress>,
  outbox: Outbox,
  warn: (error: KnxError) => void,
): () => void {
  const timeZone = connection.options.timeZone || undefined;
  const naming = {
    addressBook: connection.options.addressBook,
    addressStyle: 'three-level',
    timeZone,
  } as const;
  const repeats = new Map<number, Repeats>();
  const misfitting = new Set<number>();

  function isRepeat({ frame, local }: Arrival): boolean {
    if (!repeats.has(frame.destination)) repeats.set(frame.destination, new Repeats());
    return !local && repeats.get(frame.destination)!.isRepeat(frame, performance.now());
  }

  return portOf(connection).subscribeAll((arrival) => {
    const { frame, apdu } = arrival;
    const known = isGroupTelegram(frame) ? addresses.get(frame.destination) : undefined;
    if (!known || !apdu) return;
    const { topic, type, momentary } = known;
    // The answer to a read is no new press.
    const wanted =
      apdu.service === 'GroupValue_Write'
        ? !momentary || !isRepeat(arrival)
        : !momentary && apdu.service === 'GroupValue_Response';
    if (!wanted) return;
    const { value, unit, name, dpt, source, time, data, error } = toTelegram({ ...arrival, apdu }, naming);
    if (error) {
      if (!misfitting.has(frame.destination)) warn(error);
      misfitting.add(frame.destination);
      return;
    }
    const text = formatDecoded(type, value, data, { timeZone });
    outbox[momentary ? 'tell' : 'keep'](
      topic,
      toJson({ value: shortest(type, value), unit, text, name, dpt, source, time }),
    );
  });
}
