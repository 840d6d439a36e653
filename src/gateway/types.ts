import type { KnxError } from '../common/errors';
import type { Connection } from '../connection';
import type { ConnectOptions } from '../connection/connect';
import type { SecureOptions } from '../secure/options';
import type { TunnelEnd, TunnelInfo } from '../server/contracts';

export interface GatewayOptions {
  /**
   * The way to the bus. Given the options of `connect`, the gateway makes a connection of its own, whose `secure` secures
   * only the link. Given a connection, it shares that one's link, and neither connects nor closes it.
   */
  upstream: ConnectOptions | Connection;
  /** With `false`, it serves at once, and keeps trying to reach the upstream. By default it rejects if that fails. */
  waitForUpstream?: boolean;
  /** The local IPv4 address to listen on. Default 127.0.0.1; 0.0.0.0 is all of them. */
  host?: string;
  /** For both UDP and TCP. Default 3671; 0 is any free one. */
  port?: number;
  /** The addresses and networks that are served, such as `192.168.1.0/24`. By default, whoever reaches `host`. */
  allow?: readonly string[];
  /** The name that the gateway gives in its description: at most 30 Latin-1 characters. */
  name?: string;
  /** The individual address of the gateway. Default 15.14.0. */
  address?: string;
  /** How many tunnels there are (default 64, at most 255; they follow `address`), or their addresses. */
  tunnels?: number | readonly string[];
  /** Also be a router, on the network interface of `host`. Off by default. The group is 224.0.23.12:3671. */
  routing?: boolean | { address?: string; port?: number };
  /** Answer searches sent to the multicast group. Default: unless `host` is a loopback address. */
  discovery?: boolean;
  /** Demand KNX IP Secure of clients: be the gateway of a keyring, or have one user that is given by hand. */
  secure?: Omit<SecureOptions, 'stateFile' | 'dataSecureOnly' | 'groupKeys' | 'senders'>;
  /** Consents to offering an upstream with KNX IP Secure to clients without it. */
  allowPlain?: boolean;
  /** While the bus is down, answer heartbeats with status 0x27. Many clients then give up their tunnel. */
  reportOutages?: boolean;
  /** The opposite of `reportOutages`, and the default. */
  hideOutages?: boolean;
}

export interface GatewayEvents {
  tunnelOpened: [tunnel: TunnelInfo];
  tunnelClosed: [tunnel: TunnelInfo, reason: TunnelEnd];
  /** The upstream link, or the bus behind it, was lost or is back. */
  busConnected: [connected: boolean];
  /** A telegram or a client was turned away. Each kind is told at most once a minute; without a listener it is logged. */
  warning: [warning: KnxError];
}

export interface GatewayStats {
  /** Telegrams of clients that the upstream confirmed, or that left by routing. */
  confirmed: number;
  /** Telegrams of clients that the upstream took and never confirmed. */
  unconfirmed: number;
  /** Telegrams of clients that got a negative confirmation. */
  failed: number;
  /** Telegrams of clients that wait or are in flight now. */
  queued: number;
  /** Telegrams from the bus. */
  received: number;
  /** Telegrams that came back through a loop, and were stopped. */
  looped: number;
  /** Datagrams and TCP connections from addresses that `allow` leaves out. */
  denied: number;
  /** Requests to a client that were sent a second time. */
  repeated: number;
  /** Requests from a client that came a second time. */
  duplicates: number;
  /** Frames that were broken, unsupported, out of sequence, for no open tunnel or not properly secured. */
  skipped: number;
  /** Telegrams that a client or the multicast group was too slow for. */
  overflowed: number;
}
