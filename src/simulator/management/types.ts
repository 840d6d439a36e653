/** What is wrong with a virtual device. Times are in milliseconds, chances from 0 to 1. */
export interface DeviceFaults {
  /** It is off the bus: it answers nothing, and its group addresses go quiet. */
  silent?: boolean;
  /** Another client holds its connection, so it refuses every T_Connect. */
  busy?: boolean;
  /** It acknowledges requests and answers none. */
  mute?: boolean;
  /** Its application is not loaded, and so does not run. */
  unloaded?: boolean;
  /** Its application is loaded and does not run. */
  halted?: boolean;
  /** It is in secure mode: without its tool key it gives little more than its mask version. */
  toolKey?: boolean;
  /** It does not take a new individual address. */
  keepsAddress?: boolean;
  /** It restarts before it acknowledges the request. */
  abruptRestart?: boolean;
  /** Like old devices, it answers questions only over a connection. */
  needsConnection?: boolean;
  /** The chance that it misses a management frame, or that one of its own is lost. */
  loss?: number;
  /** The chance that the medium repeats one of its management frames. */
  duplication?: number;
  /** How late its management frames are. */
  delay?: number;
}

export interface VirtualDeviceOptions {
  /** Its individual address. Several devices may have the same, as new ones do. */
  address: string;
  /** The mask version, which decides where it keeps its facts: `07B0` (the default), `0705`, `0700`, `0021`, `0012` or `0912`. */
  mask?: string;
  /** Default 250, the number of the KNX Association. */
  manufacturerId?: number;
  /** Twelve hex digits. By default one that no other device has. */
  serialNumber?: string;
  /** Its first ten characters are kept. */
  orderNumber?: string;
  /** Without a `manufacturerId` it is that of the device. */
  application?: { manufacturerId?: number; number: number; version: number };
  programmingMode?: boolean;
  /** Group addresses that it answers reads of, with the value that the simulator holds. */
  answers?: readonly string[];
  faults?: DeviceFaults;
}

/** A device on the simulator's bus that answers device management. */
export interface VirtualDevice {
  /** Changes when a client gives it a new one. */
  readonly address: string;
  readonly serialNumber: string;
  /** Setting it is the same as pressing the programming button. */
  programmingMode: boolean;
  /** How often it was restarted. */
  readonly restarts: number;
  readonly faults: Readonly<DeviceFaults>;
  /** Replaces all its faults; `setFaults({})` ends them. */
  setFaults(faults: DeviceFaults): void;
  /** Takes it off the bus for good. */
  remove(): void;
}
