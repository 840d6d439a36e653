import type { KnxError } from '../common/errors';
import { APCI_NAMES, type ApciName } from '../frames/apdu';
import type { CemiMessage } from './cemi';
import type { Datagram } from './knx-datagram';
import type { Telegram } from './telegram';

/** `idle` is the usable state, as in `knx`. */
export type ConnectionState = 'uninitialized' | 'connecting' | 'idle' | 'disconnecting';

export interface Transition {
  fromState: ConnectionState;
  toState: ConnectionState;
  action: string;
  namespace: string;
}

/** The events with a fixed name, and their arguments. */
export interface ConnectionEvents {
  /** The link is up, for the first time or again. */
  connected: [];
  /** At the start of connecting, and when the link is lost, refused or closed. A loss or refusal has a reason. */
  disconnected: [reason?: KnxError];
  /** The gateway says that the bus behind it works, or that it does not. */
  busConnected: [up: boolean];
  /** An attempt or the heartbeat failed, or the link has a warning. Without a listener it does not throw. */
  error: [text: string, error: KnxError];
  /** In the drop-in package for `knx` only: every `error` but a failed heartbeat comes under this name. */
  warning: [text: string, error: KnxError];
  /** Any telegram, as `knx` gives it. */
  event: [evt: ApciName, src: string, dest: string, data: Buffer];
  /** Any telegram, with its name and value if the address book has them. */
  telegram: [telegram: Telegram];
  /** Every frame as raw cEMI, our own included. Listeners of `*` do not get it. */
  cemi: [message: CemiMessage];
  /**
   * The gateway has confirmed one of our telegrams.
   * @deprecated Await the write, which gives its own result.
   */
  confirmed: [datagram: Datagram];
  /**
   * The gateway has acknowledged neither a telegram nor its repeat.
   * @deprecated Await the write, which rejects if it fails.
   */
  tunnelreqfailed: [datagram: Datagram];
  /** A router had to discard telegrams. */
  lostMessages: [report: { router: string; count: number }];
  /** @deprecated Use the events `connected` and `disconnected`, and `state`. */
  transition: [transition: Transition];
  /** @deprecated Use the events `connected` and `disconnected`, and `state`. */
  transitioned: [transition: Transition];
  /** @deprecated Listen to `telegram` for all telegrams, and to the other events by name. */
  '*': [name: string, ...args: unknown[]];
}

// prettier-ignore
const FIXED: Record<Exclude<keyof ConnectionEvents, '*'>, true> = {
  connected: true, disconnected: true, busConnected: true, error: true, warning: true, event: true, telegram: true,
  cemi: true, confirmed: true, tunnelreqfailed: true, lostMessages: true, transition: true, transitioned: true,
};

/** @internal */
export const EVENT_NAMES: readonly string[] = [...Object.keys(FIXED), ...APCI_NAMES];

/** Any text names an event. An editor suggests those with a fixed name. */
export type EventName = keyof ConnectionEvents | ApciName | (string & {});

/** The arguments of an event, such as `event_1/2/3` or `GroupValue_Write`. */
export type EventArguments<Name extends string> = Name extends keyof ConnectionEvents
  ? ConnectionEvents[Name]
  : Name extends ApciName
    ? [src: string, dest: string, data: Buffer]
    : Name extends `event_${string}`
      ? [evt: ApciName, src: string, data: Buffer]
      : Name extends `telegram_${string}`
        ? [telegram: Telegram]
        : Name extends `${ApciName}_${string}`
          ? [src: string, data: Buffer]
          : never[];

export type Listener<Name extends string, This = unknown> = (
  this: This,
  ...args: EventArguments<Name>
) => unknown;

export type HandlersSpec = {
  [Name in keyof ConnectionEvents | ApciName]?: (...args: EventArguments<Name>) => unknown;
} & {
  [name: `event_${string}`]: (evt: ApciName, src: string, data: Buffer) => unknown;
  [name: `telegram_${string}`]: (telegram: Telegram) => unknown;
  [name: `${ApciName}_${string}`]: (src: string, data: Buffer) => unknown;
};

export interface Subscription {
  eventName: string;
  callback: (...args: never[]) => unknown;
  /** Removes the listener. */
  off(): void;
}
