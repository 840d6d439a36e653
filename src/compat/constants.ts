import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { APCI_NAMES } from '../frames/apdu';
import { MESSAGE_CODE } from '../frames/cemi';
import { SERVICE_TYPE as SERVICES } from '../frames/header';
import { LINK_LAYER, TUNNEL_CONNECTION } from '../frames/services';
import { STATUS } from '../frames/status';

// Our own tables, filled up with the codes that `knx` names and we have no use for.

/** @deprecated Use the event `telegram`, which gives a frame in words. */
export const SERVICE_TYPE = {
  ...SERVICES,
  UNKNOWN: -1,
} as const;

/** @deprecated Use the event `telegram`, which gives a frame in words. */
export const CONNECTION_TYPE = {
  DEVICE_MGMT_CONNECTION: 3,
  TUNNEL_CONNECTION,
  REMOTE_LOGGING_CONNECTION: 6,
  REMOTE_CONFIGURATION_CONNECTION: 7,
  OBJECT_SERVER_CONNECTION: 8,
} as const;

/** @deprecated Use the event `telegram`, which gives a frame in words. */
export const PROTOCOL_TYPE = { IPV4_UDP: 1, IPV4_TCP: 2 } as const;
/** @deprecated Use the event `telegram`, which gives a frame in words. */
export const KNX_LAYER = { LINK_LAYER, RAW_LAYER: 4, BUSMONITOR_LAYER: 0x80 } as const;
/** @deprecated Use the event `telegram`, which gives a frame in words. */
export const FRAMETYPE = { EXTENDED: 0, STANDARD: 1 } as const;
/** @deprecated Use the event `telegram`, which gives a frame in words. */
export const RESPONSECODE = { ...STATUS } as const;

/** @deprecated Use the event `telegram`, which gives a frame in words. */
export const MESSAGECODES = {
  ...MESSAGE_CODE,
  'L_Raw.req': 0x10,
  'L_Raw.con': 0x2f,
  'L_Raw.ind': 0x2d,
  'L_Poll_Data.req': 0x13,
  'L_Poll_Data.con': 0x25,
  'L_Busmon.ind': 0x2b,
  'ETS.Dummy1': 0xc1,
} as const;

/** @deprecated Use the event `telegram`, which gives a frame in words. */
export const APCICODES: string[] = [...APCI_NAMES];

const TABLES = {
  SERVICE_TYPE,
  CONNECTION_TYPE,
  PROTOCOL_TYPE,
  KNX_LAYER,
  FRAMETYPE,
  RESPONSECODE,
  MESSAGECODES,
};

/**
 * The name of a code in a table, which is given as such or by its name.
 * @deprecated Use the event `telegram`, which gives a frame in words.
 */
export function keyText(table: string | object, code: number | string): string | undefined {
  const found: unknown = typeof table === 'string' ? Reflect.get(TABLES, table) : table;
  if (typeof found !== 'object' || found === null)
    throw new KnxError('INVALID_ARGUMENT', `no table ${show(table)}`);
  return Object.entries(found).find(([, value]) => String(value) === String(code))?.[0];
}

export default { ...TABLES, APCICODES, keyText };
