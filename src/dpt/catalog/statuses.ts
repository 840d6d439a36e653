import { type BitInput, boolean, zeroOrOne } from '../codecs/choice';
import type { Codec, Scalar } from '../codecs/codec';
import { unsigned } from '../codecs/number';
import { each, type Flag, flag, flags, isRecord, lenient, record, reserved, valid } from '../codecs/record';
import { type Catalog, mainType, single } from './main-type';

type To8 = 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8;
type To16 = To8 | 9 | 10 | 11 | 12 | 13 | 14 | 15 | 16;
type To24 = To16 | 17 | 18 | 19 | 20 | 21 | 22 | 23 | 24;
type General = 'outofservice' | 'fault' | 'overridden' | 'inalarm' | 'alarmunack';

/** `name24` down to `name1`, which is the last bit. */
function numbered<Name extends string, N extends number>(name: Name, count: N): `${Name}${N}`[] {
  return Array.from({ length: count }, (_, i) => `${name}${count - i}` as `${Name}${N}`);
}

/** Channel 1 is the lowest bit, as in Calimero and knx-core; the master data lists it first. */
const channels = <N extends number>(count: N): Record<`channel${N}`, Flag<boolean>> =>
  flags(...numbered('channel', count));

/** `knx` reads the alarm bit as `alarmunack` and writes it as `alarmeunack`. Of both, the written one is the caller's. */
function generalStatus(): Codec<Record<General, 0 | 1>, Partial<Record<General | 'alarmeunack', BitInput>>> {
  const bit = flag(zeroOrOne());
  const base = lenient(
    record(reserved(3), each(bit, 'alarmunack', 'inalarm', 'overridden', 'fault', 'outofservice')),
  );
  const respell = (value: unknown): unknown => {
    if (!isRecord(value) || !('alarmeunack' in value)) return value;
    const { alarmeunack = value.alarmunack, ...rest } = value;
    return { ...rest, alarmunack: alarmeunack };
  };
  return {
    ...base,
    encode: (value, options, altered) => base.encode(respell(value), options, altered),
    format: (value) => base.format(respell(value)),
  };
}

function outputs(): Codec<
  Record<`output${To16}`, boolean | null>,
  Partial<Record<`output${To16}`, BitInput | null>>
> {
  const names = numbered<'output', To16>('output', 16);
  const states: Record<`output${To16}`, Scalar<boolean, BitInput>> = each(boolean('Off', 'On'), ...names);
  return record(...names.map((name) => valid(name)), states);
}

// Kept to about a row a subtype; the formatter would give each flag a line.
// prettier-ignore
export const statuses = {
  21: () => mainType('8 status bits', generalStatus(), {
    '001': ['StatusGen', generalStatus(), 'general status'],
    '002': ['Device_Control', record(reserved(5), flags('verifyMode', 'ownAddressSeen', 'applicationStopped'))],
    '100': ['ForceSign', record(flags('roomHeatingMax', 'roomHeatingComfort', 'hotWaterLegionella',
      'hotWaterNormal', 'overrun', 'oversupply', 'protection', 'forceRequest')), 'forcing signal'],
    '101': ['ForceSignCool', record(reserved(7), flags('forceRequest')), 'forcing signal for cooling'],
    '102': ['StatusRHC', record(flags('summerMode', 'stopOptimisation', 'startOptimisation', 'morningBoost',
      'returnLimit', 'flowLimit', 'economy', 'fault')), 'status of a room heating controller'],
    '103': ['StatusSDHWC', record(reserved(5), flags('solarLoadSufficient', 'loadActive', 'fault')),
      'status of a solar hot water controller'],
    '104': ['FuelTypeSet', record(reserved(5), flags('solidFuel', 'gas', 'oil'))],
    '105': ['StatusRCC', record(reserved(7), flags('fault')), 'status of a room cooling controller'],
    '106': ['StatusAHU', record(reserved(4), flags('cool', 'heat', 'fanActive', 'fault')),
      'status of an air handling unit'],
    '107': ['CombinedStatus_RTSM', record(reserved(3), flags('userMode', 'comfortProlongation',
      'comfortButton', 'presence', 'window')), 'status of a room set point manager'],
    '601': ['LightActuatorErrorInfo', record(reserved(1), flags('overheat', 'lampFailure', 'defectiveLoad',
      'underload', 'overcurrent', 'undervoltage', 'loadDetectionError'))],
    '1000': ['RF_ModeInfo', record(reserved(5), flags('biBatSlave', 'biBatMaster', 'asynchronous'))],
    '1001': ['RF_FilterInfo', record(reserved(5),
      flags('domainAddress', 'serialNumber', 'domainAddressAndSerialNumber'))],
    '1010': ['Channel_Activation_8', record(channels<To8>(8))],
  }),
  22: () => mainType('16 status bits', unsigned(16), {
    '100': ['StatusDHWC', record(reserved(8), flags('temperatureShiftActive', 'solarEnergySupport',
      'solarEnergyOnly', 'otherEnergySourceActive', 'pushActive', 'legionellaProtectionActive', 'loadActive',
      'fault')), 'status of a hot water controller'],
    '101': ['StatusRHCC', record(reserved(1), flags('overheatAlarm', 'frostAlarm', 'dewPointAlarm',
      'coolingDisabled', 'preCool', 'economyCooling', 'heatingMode', 'heatingDisabled', 'stopOptimisation',
      'startOptimisation', 'morningBoost', 'returnLimit', 'flowLimit', 'economyHeating', 'fault')),
      'status of a room heating and cooling controller'],
    '102': ['CombinedStatus_HVA', record(reserved(7), flags('calibrationMode', 'lockedPosition',
      'forcedPosition', 'manualOperation', 'serviceMode', 'valveKick', 'overload', 'shortCircuit',
      'valvePosition')), 'status of a valve actuator'],
    '103': ['CombinedStatus_RTC', record(reserved(7), flags('coolingEnabled', 'heatingEnabled', 'secondStage',
      'controllerInactive', 'overheatAlarm', 'frostAlarm', 'dewPointAlarm', 'activeMode', 'fault')),
      'status of a room temperature controller'],
    '1000': ['Media', record(reserved(10), flags('ip', 'rf'), reserved(1), flags('pl110', 'tp1'), reserved(1))],
    '1010': ['Channel_Activation_16', record(channels<To16>(16))],
  }),
  27: () => single('001', 'CombinedInfoOnOff', 'state of 16 outputs', outputs()),
  30: () => single('1010', 'Channel_Activation_24', 'channel activation 24', record(channels<To24>(24))),
} satisfies Catalog;
