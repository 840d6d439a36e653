import { boolean, enumeration } from '../codecs/choice';
import type { Codec, Scalar } from '../codecs/codec';
import {
  float16,
  float32,
  type NumberInput,
  orBoolean,
  percent,
  signed,
  stepped,
  unsigned,
} from '../codecs/number';
import { each, flags, notValid, nullable, record, reserved, valid } from '../codecs/record';
import { withFields } from '../codecs/wording';
import { applicationArea } from './enumerations';
import { type Catalog, mainType, single } from './main-type';

type Amount = Scalar<number, NumberInput>;
type Amounts<Name extends string, Or = never> = Codec<
  Record<Name, number | Or>,
  Record<Name, NumberInput | Or>
>;
type Mode = 'comfort' | 'standby' | 'economy';

const nextMode = (mode: Amount): Amounts<'delay' | 'mode'> =>
  record({ delay: unsigned(16, { unit: 'min' }), mode });
const scalingTime = (step: number): Amounts<'period' | 'percent'> =>
  record({ period: stepped(step, { unit: 'ms', min: step, max: 65535 * step }), percent: percent() });

const threeModes = (min?: number): Amounts<Mode, null> =>
  record(each(nullable(float16('°C', min)), 'comfort', 'standby', 'economy'));
const fourModes = (min?: number): Amounts<Mode | 'buildingProtection', null> =>
  record(each(nullable(float16('°C', min)), 'comfort', 'standby', 'economy', 'buildingProtection'));

/** DPT 213 is V16, in steps of 0.02. knxultimate sends floats for it, but those are DPT 275. */
const fiftieths = (min: number): Amount => stepped(0.02, { unit: '°C', min, max: 655.34 });
const fourFixed = (min: number): Amounts<Mode | 'buildingProtection'> =>
  record(each(fiftieths(min), 'comfort', 'standby', 'economy', 'buildingProtection'));

/** What one count of a meter means: runs of codes, each ten times the one before. */
function meteringUnits(): Record<number, string> {
  const runs = [
    [0, 8, -3, 'Wh'],
    [8, 8, -3, 'kJ'],
    [16, 8, -3, 'l'],
    [24, 8, -3, 'kg'],
    [40, 8, -3, 'W'],
    [48, 8, -3, 'kJ/h'],
    [56, 8, -3, 'l/h'],
    [64, 8, -4, 'l/min'],
    [72, 8, -3, 'ml/s'],
    [80, 8, -3, 'kg/h'],
    [128, 2, -1, 'MWh'],
    [136, 2, -1, 'GJ'],
    [168, 2, -1, 'MW'],
    [176, 2, -1, 'GJ/h'],
  ] as const;
  const labels: Record<number, string> = { 110: 'Heat cost units' };
  for (const [first, count, exponent, unit] of runs)
    for (let i = 0; i < count; i++) labels[first + i] = `${Number(`1e${exponent + i}`)} ${unit}`;
  return labels;
}

// Kept to about a row a byte; the formatter would give each argument a line.
// prettier-ignore
export const records = {
  15: () => single('000', 'Access_Data', 'access data', withFields(orBoolean(unsigned(32)), record(
    each(unsigned(4, { max: 9 }), 'digit6', 'digit5', 'digit4', 'digit3', 'digit2', 'digit1'),
    flags('detectionError', 'accepted', 'rightToLeft', 'encrypted'), { index: unsigned(4) },
  ))),
  25: () => single('1000', 'DoubleNibble', 'repetitions', record(each(unsigned(4, { max: 3 }), 'busy', 'nak'))),
  26: () => single('001', 'SceneInfo', 'scene information', record(
    reserved(1), { inactive: boolean(), sceneNumber: unsigned(6) },
  )),
  206: () => mainType('next mode and its delay', nextMode(unsigned(8)), {
    '100': ['HVACModeNext',
      nextMode(enumeration(8, ['Undefined', 'Comfort', 'Standby', 'Economy', 'Building Protection'])),
      'next HVAC mode'],
    '102': ['DHWModeNext',
      nextMode(enumeration(8, ['Undefined', 'Legionella protection', 'Normal', 'Reduced', 'Off (frost protection)'])),
      'next hot water mode'],
    '104': ['OccModeNext', nextMode(enumeration(8, ['Occupied', 'Standby', 'Not occupied'])),
      'next occupancy mode'],
    '105': ['BuildingModeNext',
      nextMode(enumeration(8, ['Building in use', 'Building not used', 'Building protection'])),
      'next building mode'],
  }),
  213: () => mainType('four fixed-point temperatures', fourFixed(-655.36), {
    '100': ['TempRoomSetpSet[4]', fourFixed(-273), 'four room set points'],
    '101': ['TempDHWSetpSet[4]',
      record(each(fiftieths(-273), 'legionellaProtection', 'normal', 'reduced', 'frostProtection')),
      'four hot water set points'],
    '102': ['TempRoomSetpSetShift[4]', fourFixed(-655.36), 'four set point shifts'],
  }),
  217: () => single('001', 'Version', 'version', record(
    { magic: unsigned(5), version: unsigned(5), revision: unsigned(6) },
  )),
  219: () => single('001', 'AlarmInfo', 'alarm information', record(
    { logNumber: unsigned(8), priority: enumeration(8, ['High', 'Medium', 'Low', 'None']) },
    { applicationArea: applicationArea() },
    // What an error class means depends on the application area: see 20.011 and 20.012.
    { errorClass: unsigned(8) },
    reserved(4), flags('errorCodeSupported', 'alarmTextSupported', 'timeStampSupported', 'acknowledgeSupported'),
    reserved(5), flags('locked', 'unacknowledged', 'inAlarm'),
  )),
  222: () => mainType('three temperatures', threeModes(), {
    '100': ['TempRoomSetpSetF16[3]', threeModes(-273), 'three room set points'],
    '101': ['TempRoomSetpSetShiftF16[3]', threeModes(), 'three set point shifts'],
  }),
  225: () => mainType('time and percentage', record({ period: unsigned(16), percent: percent() }), {
    '001': ['Scaling_Speed', scalingTime(100)],
    '002': ['Scaling_Step_Time', scalingTime(1)],
  }),
  229: () => single('001', 'MeteringValue', 'meter reading', record(
    { count: signed(32), unit: enumeration(8, meteringUnits()) },
    reserved(3), flags('unacknowledged', 'inAlarm', 'overridden', 'fault', 'outOfService'),
  )),
  230: () => single('1000', 'MBus_Address', 'M-Bus address', record(
    { manufacturer: unsigned(16), identNumber: unsigned(32), version: unsigned(8) },
    { medium: enumeration(8, { 0: 'Other', 1: 'Oil', 2: 'Electricity', 3: 'Gas', 4: 'Heat', 5: 'Steam',
      6: 'Warm water', 7: 'Water', 8: 'Heat cost allocator', 9: 'Compressed air', 10: 'Cooling (inlet)',
      11: 'Cooling (outlet)', 12: 'Heat (inlet)', 13: 'Heat and cool', 14: 'Bus or system', 15: 'Unknown',
      32: 'Breaker', 33: 'Valve', 40: 'Waste water', 41: 'Garbage', 55: 'Radio converter' }) },
  )),
  235: () => single('001', 'Tariff_ActiveEnergy', 'energy and its tariff', record(
    { energy: signed(32, { unit: 'Wh' }), tariff: unsigned(8, { max: 254 }) },
    reserved(6), notValid('energy'), notValid('tariff'),
  )),
  236: () => single('001', 'Prioritised_Mode_Control', 'mode with priority', record(
    { deactivate: boolean(), priority: unsigned(3), mode: unsigned(4) },
  )),
  240: () => single('800', 'CombinedPosition', 'position of a blind and its slats', record(
    each(percent(), 'height', 'slats'), reserved(6), valid('slats'), valid('height'),
  )),
  241: () => single('800', 'StatusSAB', 'status of a blind actuator', record(
    each(percent(), 'height', 'slats'), valid('slats'), valid('height'), reserved(3),
    flags('failure', 'localOverride', 'locked', 'forced', 'weatherAlarm', 'slatsRestricted', 'heightRestricted',
      'targetReached', 'lowerPresetReached', 'lowerEndReached', 'upperEndReached'),
  )),
  255: () => single('001', 'GeographicalLocation', 'place on Earth', record(
    { longitude: nullable(float32('°', 180)), latitude: nullable(float32('°', 90)) },
  )),
  275: () => mainType('four temperatures', fourModes(), {
    '100': ['TempRoomSetpSetF16[4]', fourModes(-273), 'four room set points'],
    '101': ['TempRoomSetpSetShiftF16[4]', fourModes(), 'four set point shifts'],
  }),
} satisfies Catalog;
