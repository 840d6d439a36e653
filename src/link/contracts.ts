import type { Socket as UdpSocket } from 'node:dgram';
import type { Socket as TcpSocket } from 'node:net';
import type { KnxError } from '../common/errors';
import type { LData } from '../frames/cemi';
import type { Endpoint } from '../frames/hpai';

/** Why input from the network was skipped. */
export type DropReason =
  | 'malformed'
  | 'unsupported'
  | 'foreignHost'
  | 'foreignChannel'
  | 'duplicate'
  | 'outOfSequence'
  | 'unexpected'
  // KNX Secure
  | 'noKey'
  | 'notSecured'
  | 'badMac'
  | 'replay'
  | 'unknownSender';

/** Carries whole KNXnet/IP frames. IP Secure is a transport around another. */
export interface Transport {
  readonly protocol: 'udp' | 'tcp';
  readonly local: Endpoint;
  readonly remote: Endpoint;
  readonly socket?: UdpSocket | TcpSocket;
  /** Never throws. `to` defaults to `remote` and means nothing on TCP. `sent` says whether the system took it. */
  send(frame: Buffer, to?: Endpoint, sent?: (error?: Error | null) => void): void;
  /** In place of `close`: goes on listening for so long, without keeping the process alive, and then closes. */
  linger?(milliseconds: number): void;
  /** Lets what was sent leave first. The listener hears nothing afterwards. Closing twice is harmless. */
  close(): Promise<void>;
}

export interface TransportListener {
  frame(bytes: Buffer, from: Endpoint): void;
  dropped(reason: DropReason): void;
  /** Worth telling the user, though the transport goes on. */
  problem?(error: KnxError): void;
  /** The transport is of no more use; its owner still closes it. */
  failed(error: KnxError): void;
}

/** Rejects with a `KnxError` and leaves nothing open; it does so promptly once `signal` aborts. */
export type OpenTransport = (listener: TransportListener, signal: AbortSignal) => Promise<Transport>;

/**
 * How far a telegram got: the bus took it, the gateway took it and sent no confirmation, or it left by routing,
 * where nobody answers. Only under `latest: 'auto'` can it be `replaced`: a newer value was sent in its place.
 */
export type WriteResult = 'confirmed' | 'acknowledged' | 'sent' | 'replaced';

export type Progress = 'unsent' | 'unacknowledged' | 'acknowledged';

export type Outcome =
  | { kind: 'delivered'; result: WriteResult }
  | { kind: 'failed'; error: KnxError }
  /** The link ended first. `unsent` never left; `unacknowledged` and `acknowledged` may be on the bus. */
  | { kind: 'interrupted'; progress: Progress };

/** The KNXnet/IP side of a link. */
export interface IpSide {
  readonly transport: Transport;
  readonly remote: Endpoint;
  /** The communication channel of a tunnel. */
  readonly channel?: number;
}

/** One open way onto the bus, such as a tunnel. It does not reconnect: once lost, it is replaced. */
export interface Link {
  readonly kind: 'tunnel' | 'routing' | 'serial';
  /** The other end, for messages: `192.168.1.10:3671`. */
  readonly peer: string;
  /** Only where the link runs over KNXnet/IP. */
  readonly ip?: IpSide;
  /** The individual address that the gateway assigned, or that the serial module has. */
  readonly address?: number;
  /** Whether Data Secure protects this frame when it is sent. */
  readonly secures?: (frame: LData) => boolean;
  /**
   * Not in routing: the value of a tunnelling feature (`FEATURE` in frames/services). It gives `undefined` if the
   * gateway has no such feature or does not answer, and never rejects.
   */
  readonly readFeature?: (feature: number) => Promise<Buffer | undefined>;
  /**
   * From now on, an indication is told just before it is acknowledged, and so does not wait for that. This is only for
   * an owner whose listeners return at once: a slow one would make the gateway repeat.
   */
  indicateFirst?(): void;
  /** Milliseconds until the link can take a frame, so that the queue keeps its say until then. */
  readyIn?(): number;
  /**
   * One L_Data.req at a time: the next follows `done`, which is called exactly once. Never throws.
   * A link that had to hold the frame asks `isLate`, and hands a late one back as `unsent`.
   */
  send(frame: LData, done: (outcome: Outcome) => void, isLate?: () => boolean): void;
  /** Says goodbye where that is of use, and frees sockets and timers. Also follows `lost`. Never rejects. */
  close(): Promise<void>;
}

/** What a link reports beside telegrams. */
export type Notice =
  | { kind: 'dropped'; reason: DropReason }
  | { kind: 'repeated' }
  | { kind: 'routerLost'; router: string; count: number }
  /**
   * Whether the bus behind the link works. Until a link says so, nobody knows. It may say the same twice.
   * An `unproven` "down" comes from a gateway that may always say so, and the first telegram overrules it.
   */
  | { kind: 'bus'; connected: boolean; unproven?: boolean }
  /** A bus monitor saw something on the wire: an L_Busmon.ind. See `reportMonitored`. */
  | { kind: 'monitored'; cemi: Buffer }
  /** Worth telling the user, though the link goes on. */
  | { kind: 'problem'; error: KnxError };

export interface LinkListener {
  /** An L_Data.ind. `secured` means that Data Secure protected it; it has been decrypted. */
  indication(frame: LData, secured: boolean): void;
  notice(notice: Notice): void;
  /** The link can take a frame sooner than `readyIn` said. */
  ready?(): void;
  /** At most once, only for a link that opened, and never after `close`. It comes before the pending outcome. */
  lost(error: KnxError): void;
}

/** One attempt. Rejects with a `KnxError` and leaves nothing open; it does so promptly once `signal` aborts. */
export type OpenLink = (listener: LinkListener, signal: AbortSignal) => Promise<Link>;

/** The checked option `serial`. */
export interface SerialPlan {
  readonly path: string;
  readonly protocol: 'ft12' | 'tpuart' | 'ncn5120';
  readonly baudRate: number;
  readonly parity: 'even' | 'none';
  /** The bridge, where the path names one. */
  readonly tcp?: { readonly host: string; readonly port: number };
  /** Our individual address, where the user chose one. */
  readonly address?: number;
}

/** Where and how to connect: the checked options of a connection. */
export interface LinkPlan {
  /** IPv4 address or host name. For a serial module it is the path, and the port is 0. */
  readonly host: string;
  readonly port: number;
  /** Name or address of a network interface. */
  readonly interface?: string;
  readonly mode: Link['kind'];
  /** Set in the mode `serial`. */
  readonly serial?: SerialPlan;
  /** Unset when the user did not choose; a plain tunnel then takes UDP. */
  readonly protocol?: 'udp' | 'tcp';
  readonly tunnelAddress?: number;
  /** Announce the all-zero endpoint, or the real one. Unset: find out. */
  readonly nat?: boolean;
  /** Listen to the wire, and send nothing. monitor-mode.ts has what such a link does. */
  readonly busMonitor?: boolean;
}
