import { check, oneOf } from '../common/options';
import type { Connection } from '../connection';
import { formatGroupAddress } from '../frames/address';
import type { AddressDirectory } from '../frames/directory';
import { BINARY_SWITCH, BinarySwitch } from './binary-switch';
import { CLOCK, Clock } from './clock';
import { Cover } from './cover/index';
import { COVER } from './cover/table';
import { serves } from './describe';
import type { DeviceDescription, DeviceKind } from './description';
import type { AnyDevice } from './device';
import { DIMMER, Dimmer } from './light/dimmer';
import { Door } from './door/index';
import { DOOR } from './door/table';
import { EXPOSED_VALUE, ExposedValue } from './exposed-value';
import { FAN, Fan } from './fan';
import { LOCK, Lock } from './lock';
import { Light } from './light/index';
import { LIGHT } from './light/table';
import { NOTIFICATION, Notification } from './notification';
import { keysOf, type Restrictions } from './part';
import { SCENE, Scene } from './scene';
import { BINARY_SENSOR, BinarySensor, SENSOR, Sensor } from './sensors';
import { checkOptionNames, settingsOf, type Table } from './table';
import { Thermostat } from './thermostat/index';
import { THERMOSTAT } from './thermostat/table';
import { VALUE, Value } from './value';
import { WEATHER, Weather } from './weather';

export type { AnyDevice, DeviceKind };

type DeviceClass = new (
  options: never,
  conn?: Connection,
) => AnyDevice & Pick<Sensor, 'checkAddresses' | 'locate' | 'restrict'>;

const KINDS: Record<DeviceKind, readonly [DeviceClass, Table]> = {
  BinarySwitch: [BinarySwitch, BINARY_SWITCH],
  Dimmer: [Dimmer, DIMMER],
  Light: [Light, LIGHT],
  Cover: [Cover, COVER],
  Thermostat: [Thermostat, THERMOSTAT],
  Fan: [Fan, FAN],
  Scene: [Scene, SCENE],
  Sensor: [Sensor, SENSOR],
  BinarySensor: [BinarySensor, BINARY_SENSOR],
  Weather: [Weather, WEATHER],
  Notification: [Notification, NOTIFICATION],
  Clock: [Clock, CLOCK],
  ExposedValue: [ExposedValue, EXPOSED_VALUE],
  Door: [Door, DOOR],
  Lock: [Lock, LOCK],
  Value: [Value, VALUE],
};

export const DEVICE_KINDS = Object.keys(KINDS) as readonly DeviceKind[];

export interface OptionDescription {
  readonly name: string;
  /** Completes "must be …". */
  readonly expected: string;
  readonly addresses?: {
    /** The main function is listed as `ga`, and its `keys` stand at the top of the options. */
    readonly main: boolean;
    readonly flow: 'both' | 'report' | 'command';
    /** The usual one first. Empty where any will do. */
    readonly types: readonly string[];
    readonly keys: readonly string[];
  };
}

function kindOf(kind: unknown): readonly [DeviceClass, Table] {
  return KINDS[check.argument('the kind', kind, oneOf(...DEVICE_KINDS), 'INVALID_OPTION')];
}

function make(kind: unknown, options: unknown, conn?: Connection): InstanceType<DeviceClass> {
  const [Class, table] = kindOf(kind);
  // The class BinarySwitch lets foreign keys pass, for the sake of `knx`.
  checkOptionNames(table, options);
  // A first value cannot be taken while its type has yet to come from the connection's address book.
  const untyped = !conn && table.kind === 'ExposedValue' && (options as { dpt?: unknown }).dpt === undefined;
  return new Class((untyped ? { ...(options as object), value: undefined } : options) as never, conn);
}

/** Makes a device from plain data. Throws if the kind or an option is wrong. */
export function createDevice(
  kind: string,
  options: unknown,
  conn?: Connection,
  restrictions?: Restrictions,
): AnyDevice {
  // What serves values reads nothing, and may need its connection for the type of its first value.
  if (!restrictions || (!restrictions.veto && servesValues(kind))) return make(kind, options, conn);
  const device = make(kind, options);
  device.restrict(restrictions);
  if (conn) device.bind(conn);
  return device;
}

/** Whether devices of a kind offer values to the bus, and so send and answer reads without being told. */
export function servesValues(kind: string): boolean {
  return serves(kindOf(kind)[1].rows({} as never));
}

/**
 * Checks the options of a device without a connection. With an address book, also its addresses and types.
 * `checkAddress` is shown each address as it was given.
 */
export function describeDevice(
  kind: string,
  options: unknown,
  book?: AddressDirectory,
  checkAddress?: (ga: string) => unknown,
): DeviceDescription {
  const device = make(kind, options);
  if (checkAddress) device.checkAddresses(checkAddress);
  const lookUp = (ga: string): { address: string; dpt: string | null | undefined } => {
    const address = book!.resolve(ga);
    return { address: formatGroupAddress(address), dpt: book!.get(address)?.dpt };
  };
  if (book) device.locate(lookUp)();
  return device.describe();
}

export function optionsOf(kind: string): OptionDescription[] {
  const [, table] = kindOf(kind);
  const wired = Object.entries(table.rows({} as never)).flatMap(([name, { wiring }]): OptionDescription[] => {
    if (!wiring) return [];
    const { top, option = name, types } = wiring;
    const flow = wiring.flow === 'served' ? 'command' : wiring.flow;
    const addresses = { main: top !== undefined, flow, types, keys: keysOf(wiring) };
    return [{ name: top ? 'ga' : option, expected: 'a group address or a name', addresses }];
  });
  const settings = Object.entries(settingsOf(table));
  return [...wired, ...settings.map(([name, { expected }]) => ({ name, expected }))];
}
