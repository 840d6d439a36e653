import { BOOLEAN } from '../../common/options';
import { check, checkEid } from '../checks';
import { Eid, isDescriptor } from '../eids';
import { HexabusError } from '../errors';
import { codeOfType, copyValue, encodeValue, type Generation, type TypedValue } from '../values';

/** An endpoint of a simulated device, with its first value. */
export type SimulatedEndpoint = TypedValue & {
  eid: number;
  description: string;
  writable?: boolean;
  /** `periodic`: whenever it is set, and at each interval. `event`: only when it is set. Default: never. */
  announce?: 'periodic' | 'event';
};

const sensor = (eid: number, description: string, value: number): SimulatedEndpoint => ({
  eid,
  description,
  datatype: 'Float',
  value,
  announce: 'periodic',
});

const PLUG_WITH_SENSORS: SimulatedEndpoint[] = [
  { eid: Eid.relay, description: 'Relay', datatype: 'Bool', value: false, writable: true },
  { eid: Eid.power, description: 'Power', datatype: 'UInt32', value: 0, announce: 'periodic' },
  sensor(Eid.temperature, 'Temperature', 21.5),
  { eid: Eid.button, description: 'Button', datatype: 'Bool', value: false, announce: 'event' },
  sensor(Eid.humidity, 'Humidity', 45),
  sensor(Eid.pressure, 'Pressure', 1013.25),
];

const programEndpoints = (): SimulatedEndpoint[] => [
  { eid: Eid.programControl, description: 'Program control', datatype: 'UInt8', value: 1, writable: true },
  {
    eid: Eid.uploadChunk,
    description: 'Upload chunk',
    datatype: 'Binary(65)',
    value: Buffer.alloc(65),
    writable: true,
  },
  { eid: Eid.uploadAck, description: 'Upload ack', datatype: 'Bool', value: false },
  { eid: Eid.programId, description: 'Program id', datatype: 'Binary(16)', value: Buffer.alloc(16) },
];

export const isProgramEndpoint = (eid: number): boolean => eid >= Eid.programControl && eid <= Eid.programId;

/** Checked copies of a device's own endpoints, and those through which it takes programs. */
export function endpointTable(
  generation: Generation,
  own = PLUG_WITH_SENSORS,
): Map<number, SimulatedEndpoint> {
  if (!Array.isArray(own)) throw new HexabusError('INVALID_OPTION', 'endpoints must be an array');
  const table = new Map(programEndpoints().map((endpoint) => [endpoint.eid, endpoint]));
  for (const endpoint of own) {
    check.keys(endpoint, ['eid', 'description', 'datatype', 'value', 'writable', 'announce']);
    const { eid, description, datatype, writable, announce } = endpoint;
    if (isDescriptor(checkEid(eid)) || table.has(eid)) {
      throw new HexabusError(
        'INVALID_OPTION',
        `EID ${eid} is a descriptor, serves uploads, or is listed twice`,
      );
    }
    if (![undefined, 'periodic', 'event'].includes(announce)) {
      throw new HexabusError('INVALID_OPTION', `announce of EID ${eid} must be 'periodic' or 'event'`);
    }
    check.option('writable', writable, BOOLEAN);
    encodeValue('String', description);
    codeOfType(datatype, generation);
    table.set(eid, { ...endpoint, ...copyValue(endpoint) });
  }
  return table;
}
