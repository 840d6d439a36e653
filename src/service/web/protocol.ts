// What the page and its server say to each other. They ship together, so this is no public format.
import type { SweepProgress } from '../../building/control/progress';
import type { DeviceDescription } from '../../devices/description';
import type { DptInfo } from '../../dpt/types';
import type { Role, SignIn } from '../http/roles';

export type { Role, SignIn };

/** The answer to `POST /api/session`. */
export interface Session {
  role: Role;
  /** Whether there is a Rooms view, and whether the page opens on it. */
  rooms: 'first' | 'offered' | undefined;
  /** The names of the owner's further views that this server has. */
  views: string[];
}

/** The answer to `GET /api/ways-in`: what the page may ask for. */
export interface WaysIn {
  token: boolean;
  pairing: boolean;
}

/** The answer to `GET /api/sign-ins`. */
export interface SignInList {
  signIns: SignIn[];
  /** The id of the caller's own. */
  own?: string;
  /** Whether they outlast a restart. */
  kept: boolean;
}

/** The answer to `POST /api/sign-ins/invite`. */
export interface PairingCode {
  code: string;
  link: string;
  /** The rows of the link's QR code. */
  qr: string[];
  expires: number;
  /** No other machine can open the link. */
  local: boolean;
}

/** A part of the service that does not work. The family is told only its name. */
export interface FailingPart {
  name: string;
  problem?: string | undefined;
}

/** A telegram, ready to be shown. Times are milliseconds since 1970 on the server's clock. */
export interface Row {
  time: number;
  /** Empty, like `address`, for an acknowledgement or a damaged frame. */
  source: string;
  address: string;
  /** The number of a group address; absent for an individual one. */
  group?: number;
  /** `Write`, `Read`, `Response`, or the name of another service. */
  kind: string;
  raw: string;
  /** Whether it carries the value of a group address. */
  sets?: true;
  secured?: true;
  /** Sent by this connection. */
  local?: true;
  /** What went wrong on the bus, such as `repeated`. */
  troubles?: string;
  dpt?: string;
  value?: string;
  /** The value as a number, where it is one. */
  number?: number;
  /** As `#rrggbb`. */
  colour?: string;
  /** Why the bytes give no value of their type. */
  error?: string;
}

export interface AddressInfo {
  group: number;
  address: string;
  name: string;
  /** Absent for an address that is not in the project. */
  ranges?: readonly string[];
  /** The type in use. */
  dpt?: string;
  projectDpt?: string;
  last?: Row;
}

export interface LinkInfo {
  up: boolean;
  /** For a recording, the name of its file. */
  gateway: string;
  mode: 'tunnel' | 'routing' | 'serial' | 'bus monitor' | 'recording';
  /** Our individual address, while the link is up. */
  address?: string;
  /** When it came up. */
  since?: number;
  /** Whether the bus behind the gateway works; absent when nobody can say. */
  busConnected?: boolean;
  /** Why it is down. */
  problem?: string;
}

export interface Counters {
  received: number;
  sent: number;
  failed: number;
  repeated: number;
  dropped: number;
  lostByRouters: number;
  reconnects: number;
  queued: number;
}

/** What a page needs in order to start, or to start again. */
export interface Snapshot {
  /** Differs for each start of the server. */
  run: string;
  readOnly: boolean;
  project: boolean;
  mostRows: number;
  addresses: AddressInfo[];
  /** The names of the project's devices, by individual address. */
  senders: Record<string, string>;
}

export type { SweepProgress };

/** The answer to `GET /api/updates?cursor=...`. */
export interface Update {
  /** For the next request. */
  cursor: string;
  now: number;
  link: LinkInfo;
  counters: Counters;
  failing: readonly FailingPart[];
  /** Oldest first: those after the cursor, or with a snapshot the whole history. */
  rows: Row[];
  /** Comes when the cursor is missing or of no more use. */
  snapshot?: Snapshot;
  /** The latest "read all". */
  sweep?: SweepProgress;
  rooms?: Session['rooms'];
}

/** A device of the building. It changes only when the building is loaded again. */
export interface DeviceInfo extends DeviceDescription {
  id: string;
  room: string | null;
  sure: boolean;
  why: string;
  favourite: boolean;
  /** Its one command is a value that only says "now". */
  trigger: boolean;
  /** It measures something, and `GET /api/rooms/series?device=...` has the values. */
  graph?: { unit: string | undefined } | undefined;
}

export interface DeviceState {
  /** By the name of the part; `null` is unknown. */
  values: Record<string, unknown>;
  /** In words, for the parts whose value is that of a datapoint type. */
  texts: Record<string, string>;
  /** A telegram that did not fit, or a long command that failed after its request was answered. */
  problem?: string;
  /** The parts whose value is from before a restart, and not yet confirmed by the bus. */
  restored?: readonly string[];
  /** The last press, scene call or the like, with its value in words. */
  event?: { time: number; text: string | undefined };
}

export type RoomAction = 'lightsOff' | 'blindsUp' | 'blindsDown';
/** The ids of the devices that each action commands. */
export type RoomActions = Partial<Record<RoomAction, string[]>>;

/** The answer to `GET /api/rooms?cursor=...`. */
export interface RoomsUpdate {
  cursor: string;
  now: number;
  link: LinkInfo;
  readOnly: boolean;
  failing: readonly FailingPart[];
  /** Comes when the cursor is missing, or from another run of the server or another building. */
  devices?: DeviceInfo[];
  /** Comes with the devices: the actions that each room has somebody for. */
  actions?: [room: string, actions: RoomActions][];
  /** By id: those that changed after the cursor. */
  states: [id: string, state: DeviceState][];
  /** The statuses have not been read since the link or the bus came up. */
  unread: boolean;
  sweep?: SweepProgress;
}

/** `changes` is what the device's `set` takes, and `at` the time of the click. */
export interface CommandRequest {
  device: string;
  changes: Record<string, unknown>;
  at?: number;
  /** The person was asked. A guarded device needs this for all but `stop`. */
  confirmed?: boolean;
}

/** The answer to `POST /api/rooms/action`. */
export interface ActionReply {
  /** Empty if it takes long. A later failure is then the `problem` of its device. */
  outcomes: [id: string, outcome: CommandReply | Failure][];
  /** The ids of the devices that a person may have expected to act. */
  leftOut: string[];
}

export interface CommandReply {
  /** `running` is a command that takes long, as when a cover is positioned by time. */
  result: WriteReply['result'] | 'unneeded' | 'running';
}

/** Points of a plot. Times are in seconds, and `null` is a gap. */
export type Series = [times: number[], values: (number | null)[]];

/** The answer to `GET /api/load`: for each second, its telegrams and the share of it that they took. */
export type LoadSeries = [times: number[], telegrams: number[], percents: number[]];

export type TypeInfo = DptInfo;

/** A value as a person types it, or bytes; `short` bytes travel inside the APCI. */
export type Payload = { dpt: string; text: string } | { hex: string; short: boolean };

/** `at` is the time of the click. With `latest`, it replaces a write to the address that still waits. */
export type WriteRequest = { address: string; at?: number; latest?: boolean } & Payload;

export interface WriteReply {
  result: 'confirmed' | 'acknowledged' | 'sent' | 'replaced';
  /** What the bytes that left mean. */
  value: string;
}

export interface ReadReply {
  source: string;
  value: string;
}

export interface Failure {
  code: string;
  message: string;
}
