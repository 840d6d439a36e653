import type { LData } from '../frames/cemi';
import { BROADCAST, decodeTpci } from '../frames/tpci';
import type { Sender } from '../server/contracts';
import { Recent } from './recent';

/** A client of the server, or the connection whose link the gateway shares. */
export type Client = Sender | { readonly origin: 'connection' };

/** A client that waits for a device, and the address at which it expects the answer. */
export interface Requester {
  readonly sender: Client;
  readonly address: number;
}

interface DeviceConnection extends Requester {
  /** Until when the device keeps it, by `performance.now()`. */
  openUntil: number;
}

/** A device ends a connection after 6 s of silence. */
const CONNECTION_TIMEOUT = 7000;
/** How long an answer finds its way: three repeats, 3 s apart, and the T_Disconnect after them. */
const CONNECTED_ANSWER = 15_000;
/** Clients wait 5 or 6 s for an answer without a connection. */
const CONNECTIONLESS_ANSWER = 6000;
const MAX_ASKERS = 256;
/** Stands for the device where a broadcast was sent: any may answer. */
const ANY_DEVICE = 0x10000;

const keyOf = (ours: number, device: number): number => ours * 0x20000 + device;

export function isConnectionless({ tpdu }: LData): boolean {
  const kind = decodeTpci(tpdu)?.kind;
  return kind === undefined || kind === 'T_Data' || kind === 'T_Data_Tag_Group';
}

const isDisconnect = ({ tpdu }: LData): boolean => decodeTpci(tpdu)?.kind === 'T_Disconnect';

/** Who talks to which device, so that clients which share one address on the bus each get their own answers. */
export class Conversations {
  readonly #connections = new Recent<number, DeviceConnection>(CONNECTED_ANSWER);
  readonly #askers = new Recent<number, (Requester & { until: number })[]>(CONNECTIONLESS_ANSWER);
  readonly #departed = new WeakSet<Client>();

  /**
   * Notes a frame that goes to the bus from the address `ours`. False if it must not: another client is connected to
   * that device, which could not tell the two apart.
   */
  begin(frame: LData, sender: Client, ours: number): boolean {
    if (frame.group && frame.destination !== BROADCAST) return true;
    const key = keyOf(ours, frame.group ? ANY_DEVICE : frame.destination);
    const requester = { sender, address: frame.source };
    const now = performance.now();
    const isOther = (other: Requester): boolean =>
      other.sender !== sender || other.address !== requester.address;
    if (frame.group || isConnectionless(frame)) {
      const others = this.#askers.get(key)?.filter((other) => other.until > now && isOther(other)) ?? [];
      this.#askers.set(key, [
        ...others.slice(1 - MAX_ASKERS),
        { ...requester, until: now + CONNECTIONLESS_ANSWER },
      ]);
      return true;
    }
    const held = this.#connections.get(key);
    if (held && held.openUntil > now && isOther(held) && !this.#departed.has(held.sender)) return false;
    this.#connections.set(key, {
      ...requester,
      openUntil: isDisconnect(frame) ? 0 : now + CONNECTION_TIMEOUT,
    });
    return true;
  }

  /** A frame that `begin` let pass did not reach the bus. */
  failed(frame: LData, ours: number): void {
    const connection = this.#connections.get(keyOf(ours, frame.destination));
    if (connection && !frame.group && decodeTpci(frame.tpdu)?.kind === 'T_Connect') connection.openUntil = 0;
  }

  /** Whether a client is connected to that device from the address `ours`. */
  isConnected(ours: number, device: number): boolean {
    return (this.#connections.get(keyOf(ours, device))?.openUntil ?? 0) > performance.now();
  }

  /** Frees the devices of a client whose tunnel has ended. */
  depart(sender: Client): void {
    this.#departed.add(sender);
  }

  /** The clients that a point-to-point frame from the bus answers. */
  answered(frame: LData): readonly Requester[] {
    const key = keyOf(frame.destination, frame.source);
    const now = performance.now();
    if (isConnectionless(frame)) {
      const askers = this.#askers.get(key) ?? this.#askers.get(keyOf(frame.destination, ANY_DEVICE));
      return askers?.filter(({ until }) => until > now) ?? [];
    }
    const connection = this.#connections.get(key);
    if (!connection) return [];
    if (connection.openUntil > now) connection.openUntil = isDisconnect(frame) ? 0 : now + CONNECTION_TIMEOUT;
    this.#connections.set(key, connection);
    return [connection];
  }
}
