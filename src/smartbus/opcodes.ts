import {
  afterZeros,
  bool,
  bool255,
  byte,
  choice,
  date,
  dateAndWeekday,
  float,
  high,
  inverted,
  low,
  nibble,
  ok,
  optional,
  percent,
  plus20,
  scale,
  signAndMagnitude,
  signed,
  tenths,
  truncated,
  withDefault,
  word,
} from './fields';
import {
  areaCount,
  bits,
  bothContacts,
  color,
  contacts,
  counted,
  curtains,
  mask,
  maskBits,
  toEnd,
} from './lists';
import { notice, type Opcode, reads, reply, sets } from './opcode';

const result = { success: ok };
const area = { area: byte };
const scene = { area: byte, scene: byte };
const sequence = { area: byte, sequence: byte };
const channel = { channel: byte };
const levels = { channels: counted('level', byte) };
const logicBlock = { block: byte, status: bool };
const universalSwitch = { switch: byte, status: bool };
const curtain = { curtain: byte, status: byte };
const panelItem = { key: byte, value: byte };
const dryContact = { area: byte, channel: byte, status: inverted };
const climate = { temperature: plus20, brightness: word };
const temperature = { channel: byte, temperature: signAndMagnitude };

const acMode = choice('cooling', 'heating', 'fan', 'auto', 'dry');
const acSpeed = choice('auto', 'high', 'medium', 'low');
const airConditioner = {
  ac: byte,
  'temperature.type': scale,
  'temperature.current': byte,
  'temperature.cooling': byte,
  'temperature.heating': byte,
  'temperature.auto': byte,
  'temperature.dry': byte,
  'current.mode': high(acMode),
  'current.speed': low(acSpeed),
  status: bool,
  'setup.mode': acMode,
  'setup.speed': acSpeed,
  'setup.temperature': byte,
  'swing.enabled': high(bool),
  'swing.active': low(bool),
};

const unit = { 'temperature.type': byte };
const modeAndSetPoints = {
  mode: byte,
  'temperature.normal': byte,
  'temperature.day': byte,
  'temperature.night': byte,
  'temperature.away': byte,
};
const panelHeating = { ...unit, status: bool, ...modeAndSetPoints };
const moduleHeating = {
  ...channel,
  'work.type': high(nibble),
  'work.status': low(bool),
  ...unit,
  ...modeAndSetPoints,
};
const moduleHeatingSetup = { ...moduleHeating, valve: bool, 'watering.time': byte };

const perArea = { about: ['area'] } as const;
const perChannel = { about: ['channel'] } as const;

/** Every known opcode. A request without a layout has no payload, or only a raw one. */
export const OPCODES = {
  // Scenes, sequences and channels
  0x0000: reads('Read how a scene is defined', 0x0001, scene, { about: ['area', 'scene'] }),
  0x0001: reply({ ...scene, time: word, channels: toEnd('level') }),
  0x0002: sets('Start a scene', 0x0003, scene, { ...perArea, echo: 'scene' }),
  0x0003: reply({ ...scene, channels: bits }),
  0x0004: reads('Read the area of each channel', 0x0005),
  0x0005: reply({
    'device.type': word,
    'device.subnet': byte,
    'device.id': byte,
    areas: areaCount,
    channels: toEnd('area'),
  }),
  0x0008: sets('Redefine a scene (raw payload)', 0x0009),
  0x0009: reply(result),
  0x000c: reads('Read the current scene', 0x000d, area, perArea),
  0x000d: reply(scene),
  0xefff: notice('Current scenes', { areas: counted('scene', byte), channels: bits }),
  0x001a: sets('Start a sequence', 0x001b, sequence, { ...perArea, echo: 'sequence' }),
  0x001b: reply(sequence),
  0xe014: reads('Read the current sequence', 0xe015, area, perArea),
  0xe015: reply(sequence),
  0xf036: notice('Current sequences', { areas: toEnd('sequence') }),
  0x0031: sets(
    'Dim or switch a channel',
    0x0032,
    // A level between 0 and 1 was not meant to switch the light off.
    { ...channel, level: truncated(percent, 1), time: withDefault(truncated(word), 0) },
    { ...perChannel, echo: 'level' },
  ),
  0x0032: reply({ ...channel, success: ok, level: byte }),
  0x0033: reads('Read the state of the channels', 0x0034, { channel: optional(byte) }),
  0x0034: reply(levels),
  0x0038: reads('Read the momentary levels', 0x0039),
  0x0039: reply(levels),

  // Logic modules and universal switches
  0xf112: reads('Read a logic block', 0xf113, { block: byte }, { about: ['block'] }),
  0xf113: reply(logicBlock),
  0xf116: sets('Set a logic block', 0xf117, logicBlock, { about: ['block'], echo: 'status' }),
  0xf117: reply(logicBlock),
  0xf12f: notice('State of a logic block', logicBlock),
  0xda00: reads('Read the clock', 0xda01),
  0xda01: reply({ ...result, date: dateAndWeekday }),
  0xda02: sets('Set the clock', 0xda03, { date: dateAndWeekday }),
  0xda03: reply(result),
  0xda44: notice('The time, each minute', { date }),
  0xe01c: sets(
    'Set a universal switch',
    0xe01d,
    { switch: byte, status: bool255 },
    { about: ['switch'], echo: 'status' },
  ),
  0xe01d: reply(universalSwitch),
  0xe018: reads('Read a universal switch', 0xe019, { switch: byte }, { about: ['switch'] }),
  0xe019: reply(universalSwitch),
  0xe017: notice('State of the universal switches', { switches: counted('status', bool) }),

  // Curtains and panels
  0xe3e0: sets('Move or stop a curtain', 0xe3e1, curtain, { about: ['curtain'] }),
  0xe3e1: reply(curtain),
  0xe3e2: reads('Read a curtain', 0xe3e3, { curtain: byte }, { about: ['curtain'] }),
  0xe3e3: reply({ ...curtain, duration: optional(tenths, 2) }),
  0xe3e4: notice('State of the curtains', { curtains }),
  0xe800: reads('Read how long a curtain travels', 0xe801, channel, perChannel),
  0xe801: reply({ ...channel, duration: afterZeros(1, withDefault(word, 0)) }),
  0xe3d8: sets('Change a panel setting', 0xe3d9, panelItem, { about: ['key'] }),
  0xe3d9: reply(panelItem),
  0xe3da: reads('Read a panel setting', 0xe3db, { key: byte }, { about: ['key'] }),
  0xe3db: reply(panelItem),
  0xe012: sets("Set a panel's lights and lock", 0xe013, {
    backlight: byte,
    statusLights: byte,
    autoLock: withDefault(byte, 0),
  }),
  0xe013: reply(result),
  0xe14e: sets(
    "Set a button's colours",
    0xe14f,
    { button: byte, 'color.on': color, 'color.off': color },
    { about: ['button'] },
  ),
  0xe14f: reply({ button: byte }),

  // Climate
  0x193a: sets('Control an air conditioner', 0x193b, airConditioner, { about: ['ac'] }),
  0x193b: reply(airConditioner),
  0x1944: reads("Read a panel's floor heating", 0x1945),
  0x1945: reply({
    ...unit,
    'temperature.current': signed,
    status: bool,
    ...modeAndSetPoints,
    timer: optional(byte),
  }),
  0x1946: sets("Control a panel's floor heating", 0x1947, panelHeating),
  0x1947: reply({ ...result, ...panelHeating }),
  0x1c5c: sets('Control a floor heating module', 0x1c5d, moduleHeatingSetup, perChannel),
  0x1c5d: reply(moduleHeatingSetup),
  0x1c5e: reads('Read a floor heating module', 0x1c5f, channel, perChannel),
  0x1c5f: reply({
    ...moduleHeating,
    timer: byte,
    valve: bool,
    PWD: byte,
    'watering.type': high(nibble),
    'watering.status': low(bool),
    'watering.time': byte,
  }),

  // Sensors and contacts
  0xdb00: reads('Read an 8-in-1 sensor of type 315', 0xdb01, { logic: byte }),
  0xdb01: reply({ dryContacts: bothContacts, movement: afterZeros(1, bool), delay: afterZeros(2, word) }),
  0x1645: reads('Read a 12-in-1 sensor, or an 8-in-1 of type 314', 0x1646),
  // Only the length tells whether `sonic` is there: it and two contacts make three bytes.
  0x1646: reply({
    ...result,
    ...climate,
    movement: bool,
    sonic: optional(bool, 3),
    dryContacts: contacts(3),
  }),
  0x1647: notice('State of a 12-in-1 sensor', {
    ...climate,
    movement: bool,
    sonic: bool,
    dryContacts: contacts(),
  }),
  0x1604: reads('Read an all-in-one sensor', 0x1605),
  0x1605: reply({
    ...result,
    ...climate,
    humidity: byte,
    air: byte,
    gas: byte,
    movement: bool,
    dryContacts: contacts(),
  }),
  0x1630: notice('State of an all-in-one sensor', {
    ...result,
    ...climate,
    air: byte,
    gas: byte,
    movement: bool,
    dryContacts: contacts(),
  }),
  0xe3e7: reads('Read a temperature in whole degrees', 0xe3e8, channel, perChannel),
  0xe3e8: reply(temperature),
  0xe3e5: notice('A temperature in whole degrees', temperature),
  0x1948: reads('Read a temperature with decimals', 0x1949, channel, perChannel),
  0x1949: reply({ ...channel, temperature: float }),
  0x15ce: reads('Read a dry contact', 0x15cf, { ...area, switch: byte }, { about: ['area', 'switch'] }),
  0x15cf: reply({ ...area, switch: byte, contact: bool }),
  0x15d0: sets('Report a dry contact', 0x15d1, dryContact, { about: ['area', 'channel'] }),
  0x15d1: reply(dryContact),
  0x6f00: notice('State of a bank of dry contacts', {
    subnet: withDefault(byte, 0),
    declaredChannels: withDefault(byte, 16),
    statusMask: mask,
    channels: maskBits,
  }),
};

const BY_CODE = new Map<number, Opcode>(Object.entries(OPCODES).map(([code, row]) => [Number(code), row]));

/** @internal */
export function opcodeOf(code: number): Opcode | undefined {
  return BY_CODE.get(code);
}

type Table = typeof OPCODES;
type Types<Code extends KnownOpcode> = NonNullable<Table[Code]['types']>;

/** The opcodes that the library has a row for. */
export type KnownOpcode = keyof Table;

/** What `command.data` holds for an opcode. */
export type DataOf<Code extends number> = Code extends KnownOpcode
  ? Types<Code>['data']
  : Record<string, unknown> | undefined;

/** What may be sent as `data` with an opcode. */
export type InputOf<Code extends number> = Code extends KnownOpcode ? Types<Code>['input'] : object;

/** The opcode that answers a request. */
export type ReplyTo<Code extends number> = Code extends KnownOpcode
  ? NonNullable<Table[Code]['reply']>
  : number;
