import type { KnxError } from '../common/errors';
import type { Apdu } from '../frames/apdu';
import type { LData } from '../frames/cemi';
import type { Link, Notice, WriteResult } from '../link/contracts';
import type { Tap } from '../link/tap';
import type { Input } from './machine';

export type { WriteResult };

/** `connecting` includes the waits between attempts. `closing` includes sending what still waits. */
export type LinkState = 'closed' | 'connecting' | 'up' | 'closing';

/** A frame to send. What is left out is that of a group telegram from our own address, at low priority. */
export type Outgoing = Pick<LData, 'destination' | 'tpdu'> & Partial<Omit<LData, 'code'>>;

export interface SendOptions {
  /** Goes before everything that waits. Urgent frames keep their order among themselves. */
  readonly urgent?: boolean | undefined;
  /**
   * Replaces a waiting `latest` frame with the same destination and service, which then shares its result. With
   * `'auto'`, a value of six bits or fewer is never merged, and a frame whose value was not sent gives `replaced`.
   */
  readonly latest?: boolean | 'auto' | undefined;
  /** Milliseconds within which it must leave. After that it fails with `EXPIRED`. */
  readonly deadline?: number | undefined;
  /** Milliseconds that it waits while no frame gets through. After that it fails with `EXPIRED`. */
  readonly maxStall?: number | undefined;
  /** With `false`, a frame that may have arrived is not sent again on the next link. */
  readonly resend?: boolean | undefined;
  /** Failing is an ordinary answer, as when looking for a device, and deserves no warning. */
  readonly routine?: boolean | undefined;
  /** Called if the frame fails before the call has returned. */
  readonly refused?: (() => void) | undefined;
  /** Takes the frame back while it waits. */
  readonly signal?: AbortSignal | undefined;
}

export interface GroupReadOptions {
  /** Milliseconds for the response, from when the request leaves. */
  readonly timeout?: number | undefined;
  /** Leaves only when nothing else waits, and at the pace of background reads. */
  readonly background?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** A frame that was on the bus. */
export interface Arrival {
  readonly frame: LData;
  /** Its service and data. Transport control has none, nor has a secured frame that we have no key for. */
  readonly apdu: Apdu | undefined;
  /** Data Secure protected it; `frame` is the plain form. */
  readonly secured: boolean;
  /** We sent it ourselves. */
  readonly local: boolean;
  /** How far one of our own got. */
  readonly result: WriteResult | undefined;
  /** When one of our own left, by `performance.now()`. Without a confirmation, that is seconds before it is told. */
  readonly leftAt: number | undefined;
}

/** A frame with a service and data. */
export interface ApduArrival extends Arrival {
  readonly apdu: Apdu;
}

/** In `up` and `down`, `closing` means that the link only serves to send what waited at the close. */
export type PortNotice =
  | Exclude<Notice, { kind: 'bus' }>
  | { kind: 'state'; from: LinkState; to: LinkState; cause: Input['name'] }
  | { kind: 'up'; link: Link; closing: boolean }
  /** An attempt failed, or a link that was up is lost. */
  | { kind: 'down'; error: KnxError; wasUp: boolean; inFlight: LData | undefined; closing: boolean }
  /** `busConnected` changed. `returned` means that the bus works again after it was known to be down. */
  | { kind: 'bus'; connected: boolean | null; returned: boolean }
  /** A frame or a read failed, and its caller has been told. `routine` also marks aborts and background reads. */
  | { kind: 'failed'; error: KnxError; routine: boolean }
  /** Everything is freed. `wasOpen` is false if it never began to connect. */
  | { kind: 'closed'; wasOpen: boolean };

export type StateNotice = Extract<PortNotice, { kind: 'state' | 'up' | 'down' | 'bus' | 'closed' }>;

/**
 * One link kept alive: frames out, frames in, and its state. It lasts as long as its connection, through any
 * number of closes. Each subscription returns how to end it, and a listener that throws harms no other.
 */
export interface Port {
  readonly linkState: LinkState;
  /** Starts connecting. Unlike `Connect`, it waits for a network interface that does not exist yet. */
  connect(): void;
  /** From a close until the next connect. Meanwhile every frame fails with `CLOSED`. */
  readonly closed: boolean;
  /** The link that is up. Each reconnect brings a new one. */
  readonly link: Link | undefined;
  /** Whether the bus behind the link works; `null` when nobody can say. */
  readonly busConnected: boolean | null;
  /** While `busConnected` is `false`: the gateway may be wrong, and only a telegram can tell. */
  readonly outageUnproven: boolean;
  /** The source address of our frames. */
  readonly address: number;
  /** When a frame of ours last got through, by `performance.now()`. */
  readonly movedAt: number;
  /** Where a gateway joins, to share the link with its clients. */
  readonly tap: Tap;
  /** Whether its links use KNX IP Secure. Rejects if the keyring cannot be loaded. */
  usesIpSecure(): Promise<boolean>;
  /** Never throws, and a rejection may be ignored. */
  send(frame: Outgoing, options?: SendOptions): Promise<WriteResult>;
  /** Sends a GroupValue_Read, and gives the first response after it left. */
  read(address: number, options?: GroupReadOptions): Promise<ApduArrival>;
  /** The telegrams of one group address, our own included. They are told before `subscribeAll`. */
  subscribe(address: number, listener: (arrival: ApduArrival) => unknown): () => void;
  /** Every frame, whatever its destination, our own included. */
  subscribeAll(listener: (arrival: Arrival) => unknown): () => void;
  /** Says that the caller takes T_Connect, T_ACK and the like for our address. Else they count as dropped. */
  takeTransportControl(): () => void;
  watch(listener: (notice: PortNotice) => unknown): () => void;
  /** Is told once, as a close begins, while a last frame can still be queued. */
  beforeClose(listener: () => unknown): () => void;
  /** Only the notices of link and bus. Thousands of devices watch so, and must not each hear of every frame that fails. */
  watchState(listener: (notice: StateNotice) => unknown): () => void;
}
