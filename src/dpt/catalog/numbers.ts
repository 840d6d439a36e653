import { type BitInput, boolean, enumeration } from '../codecs/choice';
import type { Codec, Scalar } from '../codecs/codec';
import {
  float16,
  type NumberInput,
  orBoolean,
  orFalse,
  percent,
  scaled,
  signed,
  signed64,
  stepped,
  unsigned,
} from '../codecs/number';
import { each, record } from '../codecs/record';
import { type Catalog, mainType } from './main-type';

type Whole = Scalar<number, NumberInput | boolean>;
type Status = `clear${'A' | 'B' | 'C' | 'D' | 'E'}`;

const natural = (bits: number, unit?: string): Whole => orBoolean(unsigned(bits, { unit }));
const integer = (bits: number, unit?: string): Whole => orBoolean(signed(bits, { unit }));

/** In the standard a status is set when its bit is 0; the master data has it the other way round. */
const statusAndMode = (): Codec<
  Record<Status, boolean> & { mode: number },
  Record<Status, BitInput> & { mode: NumberInput }
> =>
  record(each(boolean(), 'clearA', 'clearB', 'clearC', 'clearD', 'clearE'), {
    mode: enumeration(3, { 1: 'Mode 0', 2: 'Mode 1', 4: 'Mode 2' }),
  });

export const numbers = {
  5: () =>
    mainType('8-bit unsigned number', natural(8), {
      '001': ['Scaling', orFalse(percent()), 'percent'],
      '003': ['Angle', scaled(8, 360, '°')],
      '004': ['Percent_U8', natural(8, '%'), 'percent, unscaled'],
      '005': ['DecimalFactor', natural(8), 'ratio'],
      '006': ['Tariff', orBoolean(unsigned(8, { max: 254 }))],
      '010': ['Value_1_Ucount', natural(8, 'pulses'), 'counter'],
      '100': ['FanStage', natural(8)],
    }),
  6: () =>
    mainType('8-bit signed number', integer(8), {
      '001': ['Percent_V8', integer(8, '%'), 'percent'],
      '010': ['Value_1_Count', integer(8, 'pulses'), 'counter'],
      '020': ['Status_Mode3', statusAndMode(), 'status with mode'],
    }),
  7: () =>
    mainType('16-bit unsigned number', natural(16), {
      '001': ['Value_2_Ucount', natural(16, 'pulses'), 'counter'],
      '002': ['TimePeriodMsec', natural(16, 'ms'), 'time period'],
      '003': ['TimePeriod10Msec', natural(16, 'centiseconds'), 'time period'],
      '004': ['TimePeriod100Msec', natural(16, 'deciseconds'), 'time period'],
      '005': ['TimePeriodSec', natural(16, 's'), 'time period'],
      '006': ['TimePeriodMin', natural(16, 'min'), 'time period'],
      '007': ['TimePeriodHrs', natural(16, 'h'), 'time period'],
      '010': ['PropDataType', natural(16), 'property data type'],
      '011': ['Length_mm', natural(16, 'mm'), 'length'],
      '012': ['UElCurrentmA', natural(16, 'mA'), 'current'],
      '013': ['Brightness', natural(16, 'lux')],
      '600': ['Absolute_Colour_Temperature', natural(16, 'K'), 'colour temperature'],
    }),
  8: () =>
    mainType('16-bit signed number', integer(16), {
      '001': ['Value_2_Count', integer(16, 'pulses'), 'counter'],
      '002': ['DeltaTimeMsec', integer(16, 'ms'), 'time difference'],
      '003': ['DeltaTime10Msec', integer(16, 'centiseconds'), 'time difference'],
      '004': ['DeltaTime100Msec', integer(16, 'deciseconds'), 'time difference'],
      '005': ['DeltaTimeSec', integer(16, 's'), 'time difference'],
      '006': ['DeltaTimeMin', integer(16, 'min'), 'time difference'],
      '007': ['DeltaTimeHrs', integer(16, 'h'), 'time difference'],
      // The standard keeps 7f ff for "no value"; the master data does not say so.
      '010': ['Percent_V16', stepped(0.01, { unit: '%', min: -327.68, max: 327.66 }, 0x7fff), 'percent'],
      '011': ['Rotation_Angle', integer(16, '°')],
      '012': ['Length_m', integer(16, 'm'), 'length'],
    }),
  9: () =>
    mainType('16-bit float', float16(), {
      '001': ['Value_Temp', float16('°C', -273), 'temperature'],
      '002': ['Value_Tempd', float16('K'), 'temperature difference'],
      '003': ['Value_Tempa', float16('K/h'), 'temperature gradient'],
      '004': ['Value_Lux', float16('lux', 0), 'illuminance'],
      '005': ['Value_Wsp', float16('m/s', 0), 'wind speed'],
      '006': ['Value_Pres', float16('Pa', 0), 'pressure'],
      '007': ['Value_Humidity', float16('%', 0)],
      '008': ['Value_AirQuality', float16('ppm', 0)],
      '009': ['Value_AirFlow', float16('m³/h')],
      '010': ['Value_Time1', float16('s'), 'time'],
      '011': ['Value_Time2', float16('ms'), 'time'],
      '020': ['Value_Volt', float16('mV'), 'voltage'],
      '021': ['Value_Curr', float16('mA'), 'current'],
      '022': ['PowerDensity', float16('W/m²')],
      '023': ['KelvinPerPercent', float16('K/%')],
      '024': ['Power', float16('kW')],
      '025': ['Value_Volume_Flow', float16('l/h')],
      '026': ['Rain_Amount', float16('l/m²')],
      '027': ['Value_Temp_F', float16('°F', -459.6), 'temperature in Fahrenheit'],
      '028': ['Value_Wsp_kmh', float16('km/h', 0), 'wind speed'],
      '029': ['Value_Absolute_Humidity', float16('g/m³', 0)],
      '030': ['Concentration_µgm3', float16('µg/m³', 0), 'concentration'],
      '031': ['Coefficient', float16(undefined, 0)],
    }),
  12: () =>
    mainType('32-bit unsigned number', natural(32), {
      '001': ['Value_4_Ucount', natural(32, 'pulses'), 'counter'],
      '100': ['LongTimePeriod_Sec', natural(32, 's'), 'time period'],
      '101': ['LongTimePeriod_Min', natural(32, 'min'), 'time period'],
      '102': ['LongTimePeriod_Hrs', natural(32, 'h'), 'time period'],
      '1200': ['VolumeLiquid_Litre', natural(32, 'l'), 'volume of liquid'],
      '1201': ['Volume_m³', natural(32, 'm³'), 'volume'],
    }),
  13: () =>
    mainType('32-bit signed number', integer(32), {
      '001': ['Value_4_Count', integer(32, 'pulses'), 'counter'],
      // It counts steps of 0.0001 m³/h, which are decilitres an hour.
      '002': ['FlowRate_m3/h', integer(32, 'dl/h'), 'flow rate'],
      '010': ['ActiveEnergy', integer(32, 'Wh')],
      '011': ['ApparentEnergy', integer(32, 'VAh')],
      '012': ['ReactiveEnergy', integer(32, 'VARh')],
      '013': ['ActiveEnergy_kWh', integer(32, 'kWh'), 'active energy'],
      '014': ['ApparentEnergy_kVAh', integer(32, 'kVAh'), 'apparent energy'],
      '015': ['ReactiveEnergy_kVARh', integer(32, 'kVARh'), 'reactive energy'],
      '016': ['ActiveEnergy_MWh', integer(32, 'MWh'), 'active energy'],
      '100': ['LongDeltaTimeSec', integer(32, 's'), 'time difference'],
      '1200': ['DeltaVolumeLiquid_Litre', integer(32, 'l'), 'change in volume of liquid'],
      '1201': ['DeltaVolume_m³', integer(32, 'm³'), 'change in volume'],
    }),
  29: () =>
    mainType('64-bit signed number', signed64(), {
      '010': ['ActiveEnergy_V64', signed64('Wh'), 'active energy'],
      '011': ['ApparentEnergy_V64', signed64('VAh'), 'apparent energy'],
      '012': ['ReactiveEnergy_V64', signed64('VARh'), 'reactive energy'],
    }),
} satisfies Catalog;
