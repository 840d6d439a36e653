import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { APCI, apciWidth, decodeApci, type ApplicationService } from './apci';

/** Marks a field that takes all remaining bytes. */
const REST = 'rest';
type Layout = Readonly<Record<string, number | typeof REST>>;

const PROPERTY = { object: 8, property: 8, count: 4, start: 12 } as const;
const MEMORY = { count: 6, address: 16 } as const;

/** The fields that follow each service's code, in order, with their widths in bits. */
const LAYOUTS = {
  DeviceDescriptor_Read: { type: 6 },
  DeviceDescriptor_Response: { type: 6, data: REST },
  IndividualAddress_Read: {},
  IndividualAddress_Response: {},
  IndividualAddress_Write: { address: 16 },
  IndividualAddressSerialNumber_Read: { serial: 48 },
  IndividualAddressSerialNumber_Response: { serial: 48, domain: 16, reserved: 16 },
  IndividualAddressSerialNumber_Write: { serial: 48, address: 16, reserved: 32 },
  Restart: {},
  Restart_MasterReset: { eraseCode: 8, channel: 8 },
  Restart_Response: { error: 8, seconds: 16 },
  PropertyValue_Read: PROPERTY,
  PropertyValue_Response: { ...PROPERTY, data: REST },
  PropertyValue_Write: { ...PROPERTY, data: REST },
  PropertyDescription_Read: { object: 8, property: 8, index: 8 },
  PropertyDescription_Response: {
    object: 8,
    property: 8,
    index: 8,
    writable: 1,
    reserved: 1,
    type: 6,
    exponent: 4,
    maxCount: 12,
    readLevel: 4,
    writeLevel: 4,
  },
  Memory_Read: MEMORY,
  Memory_Response: { ...MEMORY, data: REST },
  Memory_Write: { ...MEMORY, data: REST },
  MemoryExtended_Read: { count: 8, address: 24 },
  MemoryExtended_ReadResponse: { returnCode: 8, address: 24, data: REST },
  MemoryExtended_Write: { count: 8, address: 24, data: REST },
  MemoryExtended_WriteResponse: { returnCode: 8, address: 24, data: REST },
  Authorize_Request: { reserved: 8, key: 32 },
  Authorize_Response: { level: 8 },
  ADC_Read: { channel: 6, count: 8 },
  ADC_Response: { channel: 6, count: 8, sum: 16 },
} as const satisfies Partial<Record<ApplicationService, Layout>>;

type Layouts = typeof LAYOUTS;
export type ManagementService = keyof Layouts;

/** A management APDU with its fields. */
export type ManagementApdu<Service extends ManagementService = ManagementService> = {
  [S in Service]: { readonly service: S } & {
    readonly [Field in keyof Layouts[S]]: Layouts[S][Field] extends number ? number : Buffer;
  };
}[Service];

/** The transport layer's bits, which an APDU leaves at zero. */
const TPCI_BITS = 6;

function hasLayout(service: ApplicationService | undefined): service is ManagementService {
  return service !== undefined && service in LAYOUTS;
}

function fixedSize(service: ManagementService): number {
  const layout: Layout = LAYOUTS[service];
  let bits = TPCI_BITS + apciWidth(service);
  for (const width of Object.values(layout)) if (width !== REST) bits += width;
  return bits / 8;
}

/** Reads the APDU of a TPDU. Gives `undefined` for another service, and for one that is cut short. */
export function decodeManagement(tpdu: Buffer): ManagementApdu | undefined {
  const service = decodeApci(tpdu);
  if (!hasLayout(service)) return undefined;
  const size = fixedSize(service);
  if (tpdu.length < size) return undefined;
  const bits = BigInt(`0x${tpdu.toString('hex', 0, size)}`);
  let left = size * 8 - TPCI_BITS - apciWidth(service);
  const apdu: Record<string, unknown> = { service };
  for (const [field, width] of Object.entries<Layout[string]>(LAYOUTS[service])) {
    if (width === REST) apdu[field] = Buffer.from(tpdu.subarray(size));
    else apdu[field] = Number(BigInt.asUintN(width, bits >> BigInt((left -= width))));
  }
  return apdu as ManagementApdu;
}

/** The bytes of an APDU, which are also its unnumbered TPDU. A field that does not fit is never cut: it throws. */
export function encodeManagement(apdu: ManagementApdu): Buffer {
  const { service } = apdu;
  const fields: Readonly<Record<string, unknown>> = apdu;
  let bits = BigInt(APCI[service] >> (10 - apciWidth(service)));
  for (const [field, width] of Object.entries<Layout[string]>(LAYOUTS[service])) {
    if (width === REST) continue;
    const value = fields[field];
    if (typeof value !== 'number' || !Number.isInteger(value) || value < 0 || value >= 2 ** width) {
      const message = `the ${field} of ${service} must be a whole number from 0 to ${2 ** width - 1}, not ${show(value)}`;
      throw new KnxError('INVALID_ARGUMENT', message);
    }
    bits = (bits << BigInt(width)) | BigInt(value);
  }
  const fixed = Buffer.from(bits.toString(16).padStart(fixedSize(service) * 2, '0'), 'hex');
  return 'data' in apdu ? Buffer.concat([fixed, apdu.data]) : fixed;
}
