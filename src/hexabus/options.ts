import type { UploadProgress } from './upload';
import type { Generation } from './values';

export interface SocketOptions {
  /** The generation of every peer that has no setting of its own. Without it, each peer's is learnt. */
  generation?: Generation;
  /** The network interface from which multicast is sent. Default: the system's choice. */
  interface?: string;
  /** Default: `ff05::205`. Devices from before August 2013 use `ff05::114`. */
  group?: string;
  /** The port of the group, and of devices whose address names none. Default: 61616. */
  port?: number;
}

export interface ReceiveOptions {
  /** Milliseconds. Default: no limit. */
  timeout?: number;
  signal?: AbortSignal;
}

export interface RequestOptions {
  /** Milliseconds to wait for each reply. Default: 1000. */
  timeout?: number;
  /** How often a request is repeated after the first attempt. Default: 4, and 3 for each step of an upload. */
  retries?: number;
  signal?: AbortSignal;
}

export interface WriteOptions extends RequestOptions {
  /** Read the endpoint back. Turn it off for one that does not hold what was written. Default: true. */
  verify?: boolean;
}

export interface QueryEidsOptions extends RequestOptions {
  /** Look at the EIDs below this one. Default: 256. */
  count?: number;
  /** Find out what is writable, by sending each endpoint a write that it should refuse. Default: false. */
  probeWritable?: boolean;
}

export interface UploadOptions extends RequestOptions {
  onProgress?: (progress: UploadProgress) => void;
}
