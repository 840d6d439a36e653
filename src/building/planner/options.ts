import type { DeviceKind } from '../../devices/description';
import type { Draft } from './drafts';
import type { Point } from './points';
import { type Role, typeIn, TYPES } from './roles';

/** In the order of the options, so that the first address of a device comes first. */
const ORDER: readonly Role[] = [
  'on',
  'brightness',
  'dim',
  'rgb',
  'rgbw',
  'xyY',
  'red',
  'green',
  'blue',
  'white',
  'colourTemperature',
  'speed',
  'updown',
  'stop',
  'step',
  'position',
  'tilt',
  'temperature',
  'setpoint',
  'shift',
  'mode',
  'controllerMode',
  'heating',
  'valve',
];
const COLOURS: readonly Role[] = ['rgb', 'rgbw', 'xyY', 'red', 'colourTemperature'];
/** What most controllers and fans use. A device that rests on one of these is doubtful. */
const USUAL = { shiftStep: 0.5, stages: 3 };

export function kindOf({ category, parts }: Draft): DeviceKind {
  const has = (role: Role): boolean => parts.has(role) || parts.has(`${role} status`);
  if (category === 'cover') return 'Cover';
  if (category === 'climate') return 'Thermostat';
  if (has('speed')) return 'Fan';
  if (COLOURS.some(has)) return 'Light';
  return has('brightness') || has('dim') ? 'Dimmer' : 'BinarySwitch';
}

/** The type to write beside an address. The file must work without the address book, and beside it. */
function dptOf(role: Role, point: Point): string | undefined {
  const [usual] = TYPES[role];
  const type = typeIn(role, point)!;
  const sameEncoding = /^(1\.|7\.)/.test(type) && parseInt(type, 10) === parseInt(usual!, 10);
  if (sameEncoding) return type.startsWith('7') && point.dpt !== usual ? usual : undefined;
  if (type.startsWith('1.')) return '1.001';
  return type === usual && point.entry.dpt === usual ? undefined : type;
}

/** The options of a draft's device, and the addresses in them with the device's first address in front. */
export function optionsOf(draft: Draft): { options: Record<string, unknown>; points: Point[] } {
  const options: Record<string, unknown> = {};
  const points: Point[] = [];
  const listened: Point[] = [];
  for (const role of ORDER) {
    const command = draft.parts.get(role);
    let status = draft.parts.get(`${role} status`);
    const first = command ?? status;
    if (!first) continue;
    // One option has one type.
    const encoding = (point: Point): string => typeIn(role, point)!.replace(/^(1|7|9)\..*/, '$1');
    if (status && encoding(status) !== encoding(first)) status = undefined;
    const dpt = dptOf(role, first) ?? (status && dptOf(role, status));
    const central = command ? (draft.central.get(role) ?? []) : [];
    const addresses = central.map(({ entry }) => entry.address);
    const option = {
      ...(command && { ga: command.entry.address }),
      ...(status && { status_ga: status.entry.address }),
      ...(central.length > 0 && { listen_ga: central.length > 1 ? addresses : addresses[0] }),
      ...(dpt && { dpt }),
    };
    const plain = Object.keys(option).length === 1 && (command || role === 'temperature' || role === 'valve');
    if (role === 'on' || role === 'updown') Object.assign(options, option);
    else options[role] = plain ? first.entry.address : option;
    if (role === 'shift' && dpt === '6.010') options.shiftStep = USUAL.shiftStep;
    if (role === 'speed' && (dpt === '5.010' || dpt === '5.100')) options.stages = USUAL.stages;
    points.push(...[command, status].filter((point) => point !== undefined));
    listened.push(...central);
  }
  return { options, points: [...points, ...listened] };
}
