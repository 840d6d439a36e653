import { decodeTpci } from './tpci';

/** Services with a four-bit code. The six bits after it belong to their data. */
const SHORT_CODES = {
  GroupValue_Read: 0x000,
  GroupValue_Response: 0x040,
  GroupValue_Write: 0x080,
  ADC_Read: 0x180,
  ADC_Response: 0x1c0,
  Memory_Read: 0x200,
  Memory_Response: 0x240,
  Memory_Write: 0x280,
  DeviceDescriptor_Read: 0x300,
  DeviceDescriptor_Response: 0x340,
} as const;

const LONG_CODES = {
  IndividualAddress_Write: 0x0c0,
  IndividualAddress_Read: 0x100,
  IndividualAddress_Response: 0x140,
  SystemNetworkParameter_Read: 0x1c8,
  SystemNetworkParameter_Response: 0x1c9,
  SystemNetworkParameter_Write: 0x1ca,
  PropertyExtValue_Read: 0x1cc,
  PropertyExtValue_Response: 0x1cd,
  PropertyExtValue_WriteCon: 0x1ce,
  PropertyExtValue_WriteConResponse: 0x1cf,
  PropertyExtValue_WriteUnCon: 0x1d0,
  PropertyExtValue_InfoReport: 0x1d1,
  PropertyExtDescription_Read: 0x1d2,
  PropertyExtDescription_Response: 0x1d3,
  FunctionPropertyExt_Command: 0x1d4,
  FunctionPropertyExtState_Read: 0x1d5,
  FunctionPropertyExtState_Response: 0x1d6,
  MemoryExtended_Write: 0x1fb,
  MemoryExtended_WriteResponse: 0x1fc,
  MemoryExtended_Read: 0x1fd,
  MemoryExtended_ReadResponse: 0x1fe,
  UserMemory_Read: 0x2c0,
  UserMemory_Response: 0x2c1,
  UserMemory_Write: 0x2c2,
  UserMemoryBit_Write: 0x2c4,
  UserManufacturerInfo_Read: 0x2c5,
  UserManufacturerInfo_Response: 0x2c6,
  FunctionProperty_Command: 0x2c7,
  FunctionPropertyState_Read: 0x2c8,
  FunctionPropertyState_Response: 0x2c9,
  Restart: 0x380,
  Restart_MasterReset: 0x381,
  Restart_Response: 0x3a1,
  FilterTable_Open: 0x3c0,
  FilterTable_Read: 0x3c1,
  FilterTable_Response: 0x3c2,
  FilterTable_Write: 0x3c3,
  RouterMemory_Read: 0x3c8,
  RouterMemory_Response: 0x3c9,
  RouterMemory_Write: 0x3ca,
  RouterStatus_Read: 0x3cd,
  RouterStatus_Response: 0x3ce,
  RouterStatus_Write: 0x3cf,
  MemoryBit_Write: 0x3d0,
  Authorize_Request: 0x3d1,
  Authorize_Response: 0x3d2,
  Key_Write: 0x3d3,
  Key_Response: 0x3d4,
  PropertyValue_Read: 0x3d5,
  PropertyValue_Response: 0x3d6,
  PropertyValue_Write: 0x3d7,
  PropertyDescription_Read: 0x3d8,
  PropertyDescription_Response: 0x3d9,
  NetworkParameter_Read: 0x3da,
  NetworkParameter_Response: 0x3db,
  IndividualAddressSerialNumber_Read: 0x3dc,
  IndividualAddressSerialNumber_Response: 0x3dd,
  IndividualAddressSerialNumber_Write: 0x3de,
  DomainAddress_Write: 0x3e0,
  DomainAddress_Read: 0x3e1,
  DomainAddress_Response: 0x3e2,
  DomainAddressSelective_Read: 0x3e3,
  NetworkParameter_Write: 0x3e4,
  Link_Read: 0x3e5,
  Link_Response: 0x3e6,
  Link_Write: 0x3e7,
  GroupPropValue_Read: 0x3e8,
  GroupPropValue_Response: 0x3e9,
  GroupPropValue_Write: 0x3ea,
  GroupPropValue_InfoReport: 0x3eb,
  DomainAddressSerialNumber_Read: 0x3ec,
  DomainAddressSerialNumber_Response: 0x3ed,
  DomainAddressSerialNumber_Write: 0x3ee,
  FileStream_InfoReport: 0x3f0,
  SecureService: 0x3f1,
} as const;

/** The ten-bit code of each application service. */
export const APCI = { ...SHORT_CODES, ...LONG_CODES } as const;
export type ApplicationService = keyof typeof APCI;

function byCode(codes: Partial<typeof APCI>): ReadonlyMap<number, ApplicationService> {
  return new Map(Object.entries(codes).map(([name, code]) => [code, name as ApplicationService]));
}

const SHORT_SERVICES = byCode(SHORT_CODES);
const LONG_SERVICES = byCode(LONG_CODES);
const ADC_RESPONSE_SIZE = 5;

/** How many bits name the service. */
export function apciWidth(service: ApplicationService): 4 | 10 {
  return service in SHORT_CODES ? 4 : 10;
}

/** The service of a data TPDU; `undefined` for transport control and for a code that we do not know. */
export function decodeApci(tpdu: Buffer): ApplicationService | undefined {
  if (tpdu.length < 2 || tpdu.readUInt8(0) & 0x80) return undefined;
  const code = tpdu.readUInt16BE(0) & 0x3ff;
  const short = SHORT_SERVICES.get(code & 0x3c0);
  // Newer services took codes from the channels of ADC_Response. All of them are longer than it.
  if (short === 'ADC_Response' && tpdu.length === ADC_RESPONSE_SIZE) return short;
  return LONG_SERVICES.get(code) ?? short;
}

/**
 * What any TPDU is, for people: `GroupValue_Write`, `T_Connect`, `PropertyValue_Read`. A code without a name is
 * shown as `APCI_0x3ff` or `TPCI_0x84`. It never throws.
 */
export function serviceName(tpdu: Buffer): string {
  const tpci = decodeTpci(tpdu);
  if (!tpci) return tpdu.length === 0 ? 'Empty' : `TPCI_0x${tpdu.toString('hex', 0, 1)}`;
  if (tpdu.length === 1) return tpci.kind;
  return decodeApci(tpdu) ?? `APCI_0x${(tpdu.readUInt16BE(0) & 0x3ff).toString(16).padStart(3, '0')}`;
}
