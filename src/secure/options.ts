import type { Keyring } from './keyring/keyring';

/** Sixteen bytes, or their 32 hex digits. */
export type SecureKey = string | Uint8Array;

/** What a connection needs for KNX Secure. Whatever is given by hand wins over the keyring. */
export interface SecureOptions {
  /** A `.knxkeys` file from ETS: its path, its bytes, or the result of `loadKeyring`. */
  keyring?: string | URL | Uint8Array | Keyring;
  /** The password that was chosen when the keyring was exported. */
  password?: string;
  /** Keeps Data Secure sequence numbers across restarts. One file serves one connection. */
  stateFile?: string;
  /** Use a plain link, and only the group keys, although there are credentials for IP Secure. */
  dataSecureOnly?: boolean;

  /** The tunnel's user, 1 to 127. Goes with `userPassword`. */
  userId?: number;
  userPassword?: string;
  /** The gateway's authentication code as ETS shows it. `false` takes any peer for the gateway. */
  deviceAuthentication?: string | false;
  /** The key of secure routing. */
  backboneKey?: SecureKey;
  /** The latency tolerance of secure routing in milliseconds: the keyring's, else 1000. */
  latency?: number;
  /** Data Secure keys by group address. */
  groupKeys?: Readonly<Record<string, SecureKey>>;
  /** Individual addresses that may send secured telegrams, beside the keyring's. Your own may be one. */
  senders?: readonly string[];
}

/** @internal A key of the options: secure the link alone, and let Data Secure frames pass as they are. */
export const LINK_ONLY = Symbol('link only');
