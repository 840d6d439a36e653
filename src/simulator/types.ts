import type { DptId, DptInput, DptValue } from '../dpt';
import type { ApciName } from '../frames/apdu';
import type { Priority } from '../frames/cemi';
import type { AddressDirectory } from '../frames/directory';
import type { SecureOptions } from '../secure/options';
import type { TunnelEnd, TunnelInfo } from '../server/contracts';
import type { ActuatorOptions } from './actuators/types';

/**
 * `trailingByte`: a byte follows each telegram. `radio`: telegrams come as from KNX RF, with a length byte of 0.
 * `repeated`: each comes a second time, with the repeat mark. `lostTwice`: each ROUTING_LOST_MESSAGE comes twice.
 */
export type OddFrame = 'trailingByte' | 'radio' | 'repeated' | 'lostTwice';

/** What goes wrong. Times are in milliseconds, chances from 0 to 1. */
export interface Faults {
  /** The chance that a datagram is lost, in either direction. */
  loss?: number;
  /** The chance that a datagram arrives twice. */
  duplication?: number;
  /** The chance that a datagram is overtaken by the next one. */
  reordering?: number;
  /** How long each frame travels, in each direction, over TCP too. */
  delay?: number;
  /** How long the bus takes for one telegram. Twisted pair takes about 20. */
  busDelay?: number;
  /** How many telegrams the gateway holds for the bus. It acknowledges further ones, and drops them. */
  buffer?: number;
  /** No datagram gets in or out, and TCP connections are cut. */
  outage?: boolean;
  /** Every connect request is refused as if all tunnels were taken. */
  noFreeTunnel?: boolean;
  /**
   * `none`: a telegram reaches the bus unconfirmed. `negative`: it does not reach the bus. `early`: it is confirmed
   * as soon as the gateway has it, whatever becomes of it.
   */
  confirmation?: 'positive' | 'negative' | 'none' | 'early';
  /**
   * What becomes of a connect request over UDP that announces 0.0.0.0:0, as clients behind NAT do. With
   * `ignoreHeartbeat` it is granted, but only heartbeats that name a real endpoint are answered.
   */
  zeroEndpoint?: 'accept' | 'refuse' | 'ignore' | 'ignoreHeartbeat';
  /** The bus has no power. The gateway lives and says so; nothing reaches the bus, and devices are silent. */
  busOutage?: boolean;
  /** How long the gateway takes to grant a tunnel, which is reserved meanwhile. The standard allows 10 s. */
  connectDelay?: number;
  /** A second address of this host, such as 127.0.0.2, from which the gateway sends its datagrams. */
  answerFrom?: string | false;
  /** A client that asks for a tunnel address gets the first free one. */
  ignoreTunnelAddress?: boolean;
  /** The gateway has tunnelling version 1: it neither acknowledges nor answers a request for a feature. */
  noFeatures?: boolean;
  /** A telegram that asks for an acknowledgement (control byte 0xBE) is confirmed, and never reaches the bus. */
  copyControlByte?: boolean;
  oddFrames?: readonly OddFrame[];
  /** The same seed and the same traffic give the same random faults. Default 1. */
  seed?: number;
}

/** What the simulator needs of a building's plan. */
export interface SimulatedBuilding {
  readonly devices: readonly (Pick<ActuatorOptions, 'kind' | 'options' | 'name'> & {
    readonly id?: string;
    readonly room?: string | null;
  })[];
}

export interface SimulatorOptions {
  /** The local IPv4 address to listen on. Default 127.0.0.1. */
  host?: string;
  /** For both UDP and TCP. Default 0: any free one. */
  port?: number;
  /** The name that the gateway gives in its description: at most 30 Latin-1 characters. */
  name?: string;
  /** The individual address of the gateway. Default 1.0.0. */
  address?: string;
  /** How many tunnels there are (default 16, at most 255; they get 1.0.1 and up), or their addresses. */
  tunnels?: number | readonly string[];
  /** The virtual house; on by default. With `speed: 10` its blind, dimmer and heating are ten times as fast. */
  house?: boolean | { speed?: number };
  /**
   * Makes a twin of a building: an actuator for each device of a plan, as `readPlan` and `planBuilding` give it.
   * The house is then off by default.
   */
  building?: SimulatedBuilding;
  /** With 10, the twin and the house travel, fade and heat ten times as fast. By default that of `house`, or 1. */
  speed?: number;
  /** Virtual actuators, each made from a device's kind and options. They displace those of the house. */
  actuators?: readonly ActuatorOptions[];
  /** The house makes traffic by itself: sensors drift and lights are switched. */
  lively?: boolean;
  /** Addresses to serve: each remembers writes and answers reads. They displace house devices that use them. */
  addressBook?: AddressDirectory;
  faults?: Faults;
  /** Also be a router, on the network interface of `host`. Off by default. The group is 224.0.23.12:3671. */
  routing?: boolean | { address?: string; port?: number };
  /** Answer searches sent to the multicast group. Default: only with `routing`. */
  discovery?: boolean;
  /** Also grant bus monitor tunnels. By default they are refused, as by many gateways. */
  busMonitor?: boolean;
  /**
   * Be an installation to diagnose: the gateway offers local device management, and a project's values come from its
   * devices, with one answer for each Read flag. By default they come once, from 1.1.100.
   */
  diagnosis?: boolean;
  /** Be the gateway of a keyring, with its tunnels and keys. `address` picks one of several. */
  secure?: Omit<SecureOptions, 'stateFile'>;
}

/** A telegram on the simulator's bus. */
export interface SimulatorTelegram {
  readonly time: Date;
  /** `null` for transport control, such as T_Connect. */
  readonly service: ApciName | null;
  readonly source: string;
  /** A group address in the style of the address book, or an individual address. */
  readonly destination: string;
  /** A value of up to six bits is one byte, and a read is one zero byte. */
  readonly data: Buffer;
  readonly priority: Priority;
  readonly origin: 'tunnel' | 'routing' | 'device';
  /** Only for an address with a key: whether it passed Data Secure. If not, the devices ignore it. */
  readonly secured?: boolean;
  /** From the address book. */
  readonly name: string | undefined;
  readonly dpt: string | undefined;
  /** Undefined for a read, without a type, and for bytes that do not fit the type. */
  readonly value: unknown;
}

export interface SimulatorEvents {
  telegram: (telegram: SimulatorTelegram) => void;
  tunnelOpened: (tunnel: TunnelInfo) => void;
  tunnelClosed: (tunnel: TunnelInfo, reason: TunnelEnd) => void;
  /** A listener or a virtual value's handler threw, or routing failed. Without a listener it goes to stderr. */
  error: (error: unknown) => void;
}

export interface SimulatorStats {
  /** Telegrams that reached the bus. */
  telegrams: number;
  /** Requests to a client that were sent a second time. */
  repeated: number;
  /** Requests from a client that came a second time. */
  duplicates: number;
  /** Frames that were broken, unsupported, out of sequence, for no open tunnel or not properly secured. */
  skipped: number;
  /** What a full buffer or queue had no room for. */
  overflowed: number;
}

export interface VirtualValueOptions<Id extends DptId = DptId> {
  address: string;
  dpt: Id;
  /** Its name in the simulator's address book. */
  name?: string;
  /** Default: some valid value of the type. */
  value?: DptInput<Id>;
  /** The individual address that its telegrams come from. Default 1.1.100. */
  source?: string;
  /** Whether it answers reads. Default true. */
  readable?: boolean;
  /** Whether it takes writes. Default true. */
  writable?: boolean;
  /** Called after each write that it took. */
  onWrite?(value: DptValue<Id>): unknown;
  /** Called before a read is answered: the moment to `set` a fresh value. */
  onRead?(): unknown;
}

/** One group address of a virtual device. */
export interface VirtualValue<Id extends DptId = DptId> {
  readonly address: string;
  readonly value: DptValue<Id>;
  /** Changes the value without a telegram. */
  set(value: DptInput<Id>): void;
  /** Changes the value and writes it to the bus. */
  send(value: DptInput<Id>): void;
  /** Takes it off the bus. */
  remove(): void;
}
