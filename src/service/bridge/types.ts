import type { KnxError } from '../../common/errors';

export interface BrokerOptions {
  /** `mqtt://`, `mqtts://`, `ws://` or `wss://`. It may hold a user name, but no password. */
  readonly url: string;
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  /** By default it is made of the base topic, as in `knxwire-knx`. */
  readonly clientId?: string | undefined;
  /** By default 5, or 3.1.1 if the broker does not speak that. */
  readonly version?: '3.1.1' | '5' | undefined;
  /** The certificate of a private CA, as PEM. */
  readonly ca?: string | Buffer | undefined;
  /** A client certificate and its key, as PEM. */
  readonly cert?: string | Buffer | undefined;
  readonly key?: string | Buffer | undefined;
  /** The name in the broker's certificate, where the URL has an IP address. */
  readonly servername?: string | undefined;
}

export interface BridgeEvents {
  /** The broker has the whole present state. It comes again after each reconnect. */
  online: [];
  /** The broker was lost, or another bridge has taken charge of the base topic. The bridge comes back by itself. */
  offline: [];
  /** A trouble that the bridge lives with, such as a refused login. Without a listener it is logged. */
  warning: [error: KnxError];
}

/** Counters since the bridge was started. */
export interface BridgeStats {
  /** Messages that the broker took. */
  readonly published: number;
  /** Events and results that were given up, because the broker was away or too slow, and messages that it refused. */
  readonly dropped: number;
  /** Messages that wait for the broker now. */
  readonly waiting: number;
  /** Commands and reads that succeeded. */
  readonly succeeded: number;
  /** Those whose result was an error. */
  readonly failed: number;
  /** Retained and empty commands, and second copies of a toggle or a step. */
  readonly ignored: number;
}
