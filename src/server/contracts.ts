import type { LData } from '../frames/cemi';
import type { Transport, TransportListener } from '../link/contracts';

export interface TunnelInfo {
  readonly channel: number;
  /** The tunnel's individual address. */
  readonly address: string;
  readonly protocol: 'udp' | 'tcp';
  /** The client's IP address and port. */
  readonly client: string;
}

export type TunnelEnd =
  'disconnected' | 'connectionLost' | 'noAck' | 'noHeartbeat' | 'hangUp' | 'reboot' | 'closed';

interface Recipient {
  /** Sends an L_Data.ind to this client only. */
  indicate(frame: LData): void;
}

export interface TunnelClient extends Recipient {
  readonly origin: 'tunnel';
  readonly address: number;
  readonly info: TunnelInfo;
}

/** Who hands frames to the medium: one tunnel, or the multicast group as a whole. */
export type Sender = TunnelClient | (Recipient & { readonly origin: 'routing' });

/**
 * What became of a client's frame. `overflowed` is a failure because more came than the bus could take. A tunnel gets a
 * negative confirmation for either failure, and none for `unconfirmed`. The multicast group is told only of overflows.
 */
export type Verdict = 'confirmed' | 'failed' | 'overflowed' | 'unconfirmed';

/** What lies behind a server: the simulator's virtual bus, or a real link. */
export interface Medium {
  /** Whether the bus works. The owner calls `Server.busChanged` when this changes. */
  readonly connected: boolean;
  /** The longest APDU that it carries, as clients are told. */
  readonly maxApduLength: number;
  /** `carry` is called before the client's request is acknowledged, which gets the frame to the bus sooner. */
  readonly carriesFirst?: boolean;
  /**
   * Carries an L_Data.ind to the bus, and calls `settle` at most once, at once or later. The server tells nobody else
   * of the frame: the medium does that with `Server.indicate`, once the frame is on the bus.
   */
  carry(frame: LData, sender: Sender, settle: (verdict: Verdict) => void): void;
  /** Whether so much waits that this sender should slow down. */
  isBusy(sender: Sender): boolean;
  /** What a bus monitor sees on the wire for a frame. A medium without this offers no monitor tunnel. */
  readonly wire?: (frame: LData) => Buffer[];
}

/** Stands between one socket and the server: give the socket `listener`, and use what `around` returns in its place. */
export interface Filter {
  readonly listener: TransportListener;
  around(transport: Transport): Transport;
}

/** Decides what passes between the sockets and the server. */
export interface Network {
  /** Whether a TCP connection from this address is taken. */
  accepts(address: string): boolean;
  filter(protocol: 'udp' | 'tcp', listener: TransportListener): Filter;
}

/** Ways in which real gateways depart from the standard. They are read at each use, so they may change. */
export interface Quirks {
  readonly noFreeTunnel?: boolean;
  readonly zeroEndpoint?: 'accept' | 'refuse' | 'ignore' | 'ignoreHeartbeat';
  readonly connectDelay?: number;
  readonly ignoreTunnelAddress?: boolean;
  readonly noFeatures?: boolean;
  /** A client that still sends requests does not lose its tunnel for a missing acknowledgement. */
  readonly patient?: boolean;
  /** Heartbeats get the status "no error" even while the bus is down. */
  readonly hideOutages?: boolean;
  /** What a client has no room for is dropped. By default its tunnel ends, so that it learns of the gap. */
  readonly dropsOverflow?: boolean;
  /** Each ROUTING_LOST_MESSAGE is sent twice. */
  readonly lostTwice?: boolean;
  /** The cEMI messages that clients get for one indication. */
  readonly encode?: (frame: LData) => Buffer[];
}

export interface ServerStats {
  /** Requests to a client that were sent a second time. */
  repeated: number;
  /** Requests from a client that came a second time. */
  duplicates: number;
  /** Frames that were broken, unsupported, out of sequence, for no open tunnel or not properly secured. */
  skipped: number;
  /** What a full buffer or queue had no room for. */
  overflowed: number;
}

/** What a server needs of the simulator or gateway that runs it. */
export interface ServerOwner {
  readonly medium: Medium;
  readonly network: Network;
  readonly quirks: Quirks;
  readonly stats: ServerStats;
  /** How many frames may wait for one client, or for the multicast group. */
  readonly maxQueued: number;
  opened(sender: TunnelClient): void;
  closed(sender: TunnelClient, reason: TunnelEnd): void;
  /** A request was acknowledged, and holds no L_Data.req that could be carried or confirmed. */
  unreadable?(sender: TunnelClient): void;
  /** A failure that has no caller to throw at. */
  report(this: void, error: unknown): void;
}
