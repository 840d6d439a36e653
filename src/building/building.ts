import { GuardedEmitter, logThrown, nameCheck } from '../common/emitter';
import { KnxError } from '../common/errors';
import { addTo } from '../common/lists';
import { editDistance } from '../common/near';
import { BOOLEAN, check, loose, oneOf, TEXT } from '../common/options';
import { foldName, printable, show } from '../common/text';
import type { Connection } from '../connection';
import { checkConnection } from '../devices/binding';
import type * as Classes from '../devices/classes';
import { type AnyDevice, createDevice, DEVICE_KINDS, type DeviceKind, servesValues } from '../devices/kinds';
import { PURPOSES, type Purpose } from '../devices/purpose';
import type { Saved } from '../devices/memory';
import { type Blame, blameInCode, checkPlan } from './check';
import { endsOf, levelsOf, pathOf } from './paths';
import type { BuildingPlan, BuildingSource, PlannedDevice } from './plan';

/** What a device of a building has beside the members of its class. */
export type Placement = Required<
  Pick<PlannedDevice, 'id' | 'room' | 'sure' | 'why' | 'hidden' | 'favourite'>
>;

/** The class of each kind of device. */
export interface DeviceClasses {
  BinarySwitch: Classes.BinarySwitch;
  Dimmer: Classes.Dimmer;
  Light: Classes.Light;
  Cover: Classes.Cover;
  Thermostat: Classes.Thermostat;
  Fan: Classes.Fan;
  Scene: Classes.Scene;
  Sensor: Classes.Sensor;
  BinarySensor: Classes.BinarySensor;
  Weather: Classes.Weather;
  Notification: Classes.Notification;
  Clock: Classes.Clock;
  ExposedValue: Classes.ExposedValue;
  Door: Classes.Door;
  Lock: Classes.Lock;
  Value: Classes.Value;
}

/** A device of any kind. */
export type BuildingDevice = AnyDevice & Placement;

export type DeviceOfKind<Kind extends DeviceKind> = DeviceClasses[Kind] & Placement;

/** A room, or a floor with the devices of all its rooms. */
export interface BuildingRoom {
  /** The last level of its path. */
  readonly name: string;
  /** Such as `Ground floor/Kitchen`. */
  readonly path: string;
  readonly devices: readonly BuildingDevice[];
  /** Those that can be dimmed or coloured. A lamp that is only switched is one of the `switches`. */
  readonly lights: readonly DeviceOfKind<'Dimmer' | 'Light'>[];
  readonly switches: readonly DeviceOfKind<'BinarySwitch'>[];
  readonly covers: readonly DeviceOfKind<'Cover'>[];
  readonly thermostats: readonly DeviceOfKind<'Thermostat'>[];
  readonly fans: readonly DeviceOfKind<'Fan'>[];
  readonly scenes: readonly DeviceOfKind<'Scene'>[];
  readonly sensors: readonly DeviceOfKind<'Sensor' | 'BinarySensor' | 'Weather'>[];
  /** Its devices with one of these purposes, of whatever kind. */
  withPurpose(...purposes: Purpose[]): BuildingDevice[];
}

export interface BuildingEvents {
  change: [device: BuildingDevice, oldState: unknown, newState: unknown];
  /** A telegram does not fit the type that a device expects. Without a listener it is logged. */
  error: [error: KnxError, device: BuildingDevice];
}

const MOST_SHOWN = 5;

function ofKinds<Kind extends DeviceKind>(
  devices: readonly BuildingDevice[],
  ...kinds: Kind[]
): DeviceOfKind<Kind>[] {
  return devices.filter(({ kind }) => kinds.includes(kind as Kind)) as unknown as DeviceOfKind<Kind>[];
}

function withPurpose(devices: readonly BuildingDevice[], purposes: readonly Purpose[]): BuildingDevice[] {
  for (const purpose of purposes.length > 0 ? purposes : [undefined])
    check.argument('the purpose', purpose, oneOf(...PURPOSES));
  return devices.filter(({ purpose }) => purposes.includes(purpose!));
}

function roomOf(path: string, devices: readonly BuildingDevice[]): BuildingRoom {
  return {
    name: path.slice(path.lastIndexOf('/') + 1),
    path,
    devices,
    lights: ofKinds(devices, 'Dimmer', 'Light'),
    switches: ofKinds(devices, 'BinarySwitch'),
    covers: ofKinds(devices, 'Cover'),
    thermostats: ofKinds(devices, 'Thermostat'),
    fans: ofKinds(devices, 'Fan'),
    scenes: ofKinds(devices, 'Scene'),
    sensors: ofKinds(devices, 'Sensor', 'BinarySensor', 'Weather'),
    withPurpose: (...purposes) => withPurpose(devices, purposes),
  };
}

/** Finds things by a path or by its end: `Kitchen/Ceiling` finds `Ground floor/Kitchen/Ceiling`. */
class Names<Thing> {
  readonly #byEnd = new Map<string, Thing[]>();
  readonly #what: string;
  readonly #pathOf: (thing: Thing) => string;

  constructor(what: string, things: Iterable<Thing>, pathOfThing: (thing: Thing) => string) {
    this.#what = what;
    this.#pathOf = pathOfThing;
    for (const thing of things)
      for (const end of endsOf(foldName(pathOfThing(thing)))) addTo(this.#byEnd, end, thing);
  }

  /** A near name is never used. */
  find(name: string, label: (thing: Thing) => string): Thing {
    const wanted = foldName(name);
    const all = this.#byEnd.get(wanted) ?? [];
    const whole = wanted.includes('/') ? all.filter((thing) => foldName(this.#pathOf(thing)) === wanted) : [];
    const found = whole.length > 0 ? whole : all;
    if (found.length === 1) return found[0]!;
    if (found.length > 1) {
      const candidates = found.map(label);
      const more = found.length > MOST_SHOWN ? `, or ${found.length - MOST_SHOWN} more` : '';
      const message = `${show(name)} could be ${candidates.slice(0, MOST_SHOWN).join(', or ')}${more}`;
      throw new KnxError('AMBIGUOUS_NAME', message, { details: { candidates } });
    }
    const near = [...this.#byEnd]
      .filter(([end]) => Number.isFinite(editDistance(wanted, end, 2)))
      .flatMap(([, things]) => things);
    const suggestions = [...new Set(near)].slice(0, 3).map(this.#pathOf);
    const hint = suggestions.length > 0 ? `; did you mean ${suggestions.map(show).join(' or ')}?` : '';
    throw new KnxError('UNKNOWN_NAME', `no ${this.#what} is named ${show(name)}${hint}`, {
      details: { suggestions },
    });
  }
}

/** The error for a command to a doubtful device. */
export function refusalOfDoubtful({ id, name, why }: Pick<PlannedDevice, 'id' | 'name' | 'why'>): KnxError {
  const message = `${show(name)} takes no command until a building file says sure: true for it`;
  return new KnxError('DOUBTFUL_DEVICE', why ? `${message} (${printable(why)})` : message, {
    details: { id, why },
  });
}

const readsCommands = (autoread: unknown): boolean => loose(BOOLEAN).read(autoread) === true;

function makeDevice(
  { id, name, room, kind, purpose, hidden = false, favourite = false, sure, why, options }: PlannedDevice,
  connection: Connection,
  quiet: boolean,
  saved: Saved | undefined,
): BuildingDevice {
  const refusal = (): KnxError => refusalOfDoubtful({ id, name, why });
  const make = (more?: object): AnyDevice =>
    createDevice(
      kind,
      { autoread: 'status', latest: 'auto', strict: true, ...options, ...more, name, purpose },
      connection,
      { veto: sure ? undefined : refusal, statusOnly: !readsCommands(options.autoread), quiet },
    );
  // A served value would send its start value at once, so one that is restored is made without that.
  const starts = saved && servesValues(kind) && options.value !== undefined;
  let device = make(starts ? { value: undefined } : {});
  if (saved && !device.memory.load(saved) && starts) {
    device.dispose();
    device = make();
  }
  for (const [key, value] of Object.entries({ id, room, sure, why, hidden, favourite }))
    Object.defineProperty(device, key, { value, enumerable: true });
  return device as BuildingDevice;
}

/** The live devices of a plan. They read only their status addresses, and a newer value replaces one that waits. */
export class Building extends GuardedEmitter<BuildingEvents> {
  /** The plan, with all that it left out filled in. */
  readonly plan: BuildingPlan;
  /** In the order of the plan. */
  readonly devices: readonly BuildingDevice[];
  /** The rooms that have devices of their own, each with those alone. */
  readonly rooms: readonly BuildingRoom[];
  readonly #byId: ReadonlyMap<string, BuildingDevice>;
  #deviceNames: Names<BuildingDevice> | undefined;
  #roomNames: Names<BuildingRoom> | undefined;

  /** Checks the plan and makes its devices. If one cannot be made, it throws and none is left. */
  constructor(plan: BuildingSource, connection: Connection);
  /**
   * `quiet` devices read only when they are told to. `saved` has the values to restore, by the ids of the devices.
   * @internal
   */
  constructor(
    plan: BuildingSource,
    connection: Connection,
    blame: Blame | undefined,
    quiet?: boolean,
    saved?: ReadonlyMap<string, Saved>,
  );
  constructor(
    plan: unknown,
    connection: Connection,
    blame = blameInCode,
    quiet = false,
    saved?: ReadonlyMap<string, Saved>,
  ) {
    checkConnection(connection);
    super(
      logThrown(connection.log, 'a listener of the building'),
      nameCheck<BuildingEvents>({ change: true, error: true }, connection.log),
    );
    this.plan = checkPlan(plan, blame);
    const devices: BuildingDevice[] = [];
    this.plan.devices.forEach((planned, index) => {
      try {
        devices.push(makeDevice(planned, connection, quiet, saved?.get(planned.id)));
      } catch (error) {
        for (const device of devices) device.dispose();
        if (!(error instanceof KnxError)) throw error;
        throw blame(['devices', index, 'options', ...(error.details?.path ?? [])], error.message, error);
      }
    });
    this.devices = Object.freeze(devices);
    this.#byId = new Map(devices.map((device) => [device.id, device]));
    const rooms = new Map<string, BuildingDevice[]>();
    for (const device of devices) {
      if (device.room !== null) addTo(rooms, device.room, device);
      device.forwardErrors((error) => this.emit('error', error, device));
      device.on('change', (old: unknown, state: unknown) => this.emit('change', device, old, state));
    }
    this.rooms = Object.freeze([...rooms].map(([path, members]) => roomOf(path, members)));
  }

  /**
   * The device with an id or a name. Its room in front tells equal names apart: `Kitchen/Ceiling`.
   * Throws `UNKNOWN_NAME` or `AMBIGUOUS_NAME`.
   */
  device(nameOrId: string): BuildingDevice;
  /** The same, for a device that must be of one kind. It has the type of that class. */
  device<Kind extends DeviceKind>(nameOrId: string, kind: Kind): DeviceOfKind<Kind>;
  device(nameOrId: string, kind?: DeviceKind): unknown {
    check.argument('the name', nameOrId, TEXT);
    const device =
      this.#byId.get(nameOrId) ??
      (this.#deviceNames ??= new Names('device', this.devices, pathOf)).find(
        nameOrId,
        (each) => `${each.id} ${show(pathOf(each))}`,
      );
    if (kind === undefined || kind === device.kind) return device;
    throw new KnxError(
      'INVALID_ARGUMENT',
      `${show(nameOrId)} is of the kind ${device.kind}, not ${show(kind)}`,
    );
  }

  /** All devices of one class. */
  ofKind<Kind extends DeviceKind>(kind: Kind): DeviceOfKind<Kind>[] {
    check.argument('the kind', kind, oneOf(...DEVICE_KINDS));
    return ofKinds(this.devices, kind);
  }

  /** All devices with one of these purposes, of whatever kind. */
  withPurpose(...purposes: Purpose[]): BuildingDevice[] {
    return withPurpose(this.devices, purposes);
  }

  /** A room by its name or its path, or a floor with the devices of all its rooms. Throws as `device` does. */
  room(nameOrPath: string): BuildingRoom {
    check.argument('the name', nameOrPath, TEXT);
    this.#roomNames ??= new Names('room', this.#levels(), ({ path }) => path);
    return this.#roomNames.find(nameOrPath, ({ path }) => show(path));
  }

  /** Stops all devices for good, and drops the listeners. The connection stays open. */
  dispose(): void {
    this.removeAllListeners();
    for (const device of this.devices) device.dispose();
  }

  /** For `using`: the same as `dispose`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  #levels(): BuildingRoom[] {
    const levels = new Map<string, BuildingDevice[]>();
    for (const device of this.devices)
      for (const level of levelsOf(device.room)) addTo(levels, level, device);
    return [...levels].map(([path, members]) => roomOf(path, members));
  }
}
