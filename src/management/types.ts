export interface CallOptions {
  signal?: AbortSignal;
}

export type LoadState = 'unloaded' | 'loaded' | 'loading' | 'error' | 'unloading' | 'completing';
export type RunState = 'halted' | 'running' | 'ready' | 'terminated' | 'starting' | 'shutting down';

/** The program that ETS has loaded into a device. */
export interface ApplicationId {
  readonly manufacturerId: number;
  readonly number: number;
  /** One byte: 0x12 is version 1.2. */
  readonly version: number;
}

/** What a device says of itself. A field is `null` where the device does not offer it. */
export interface DeviceInfo {
  readonly address: string;
  /** The mask version, as four hex digits such as `07B0`. It names the device's system software. */
  readonly mask: string;
  /** Such as `System B`. */
  readonly family: string | null;
  readonly manufacturerId: number | null;
  /** Known for the common manufacturers. */
  readonly manufacturer: string | null;
  /** Twelve hex digits. */
  readonly serialNumber: string | null;
  /** As text where the manufacturer stored text, and else as hex digits. */
  readonly orderNumber: string | null;
  /** Twelve hex digits, whose meaning is the manufacturer's. */
  readonly hardwareType: string | null;
  readonly firmwareRevision: number | null;
  readonly maxApduLength: number | null;
  readonly application: ApplicationId | null;
  readonly loadState: LoadState | null;
  readonly runState: RunState | null;
  readonly programmingMode: boolean | null;
}

export interface FoundDevice {
  readonly address: string;
  /** `null` if something holds the address but takes no connection. */
  readonly mask: string | null;
  readonly family: string | null;
}

export interface ScanProgress {
  /** Addresses that have their result. */
  readonly done: number;
  readonly total: number;
  /** Set when the last of them was a device. */
  readonly found?: FoundDevice;
}

export interface ScanOptions extends CallOptions {
  /** Called whenever one more address has its result. */
  onProgress?(this: void, progress: ScanProgress): unknown;
}

/** The device said that it restarts, or only that it got the request, or it went silent at once. */
export type RestartResult = 'confirmed' | 'acknowledged' | 'sent';

export interface BlinkOptions extends CallOptions {
  /** Milliseconds. Default 10,000. */
  duration?: number;
}

export interface FindOptions extends CallOptions {
  /** How long to collect answers, in milliseconds. Default 3000. */
  timeout?: number;
}

export interface SetAddressOptions extends CallOptions {
  /** Picks the device by its serial number, in place of programming mode. */
  serialNumber?: string;
}

export interface AddressChange {
  readonly address: string;
  /** The same as `address` if the device had it already. */
  readonly previous: string;
}

export interface ReadPropertyOptions extends CallOptions {
  /** The first element. Default 1. */
  start?: number;
  /** How many elements. By default all from `start` on. */
  count?: number;
}

export interface WatchOptions {
  /** Milliseconds between two questions to the same device. Default 60,000. */
  interval?: number;
  /** How many questions in a row a device must miss to count as gone. Default 3. */
  misses?: number;
}

export interface WatchEvents {
  change: [change: { readonly address: string; readonly alive: boolean }];
}

/** What a gateway says of itself. A field is `null` where it does not say. */
export interface GatewayInfo {
  readonly name: string | null;
  /** Its own individual address. */
  readonly address: string | null;
  /** The individual addresses that it gives to tunnels. */
  readonly tunnelAddresses: readonly string[] | null;
  readonly serialNumber: string | null;
  readonly mask: string | null;
  readonly manufacturerId: number | null;
  readonly manufacturer: string | null;
  /** The longest APDU that it carries. 15 means standard frames only. */
  readonly maxApduLength: number | null;
  readonly busConnected: boolean | null;
  readonly ipAddress: string | null;
  readonly subnetMask: string | null;
  readonly defaultGateway: string | null;
  readonly ipMethod: 'manual' | 'BootP' | 'DHCP' | 'AutoIP' | null;
  readonly macAddress: string | null;
  readonly multicastAddress: string | null;
  /** Telegrams that it dropped because its queue toward the network, or toward the bus, was full. */
  readonly overflowsToIp: number | null;
  readonly overflowsToKnx: number | null;
  readonly sentToIp: number | null;
  readonly sentToKnx: number | null;
  /** Why local device management gave nothing, or not all. The counters are known only from there. */
  readonly problem: string | null;
}
