import { randomUUID } from 'node:crypto';
import { Building, type BuildingDevice } from '../../building/building';
import type { BuildingSource, PlannedDevice } from '../../building/plan';
import { KnxError, messageOf } from '../../common/errors';
import { printable, show } from '../../common/text';
import { wait } from '../../common/wait';
import type { Connection } from '../../connection';
import { watchReach } from '../../devices/binding';
import { resolveDpt } from '../../dpt';
import { parseGroupAddress } from '../../frames/address';
import { HttpError } from '../http/messages';
import type { CommandReply, DeviceInfo, DeviceState, RoomsUpdate, SweepProgress } from './protocol';
import type { Sender } from './sender';
import { Sweep } from './sweep';

export interface RoomsOptions {
  readonly plan: BuildingSource;
  /** The page opens on the Rooms view. */
  readonly first: boolean;
}

/** Milliseconds after which a request is told that its command still runs. A browser would not wait for a blind. */
const LONGEST_REQUEST = 12_000;

/** These answer reads and send by themselves. That is the job of the program that the building file is for. */
const SERVING = new Set(['Clock', 'ExposedValue']);

interface Entry {
  readonly device: BuildingDevice;
  readonly info: DeviceInfo;
  /** The revision of its last change. */
  changedAt: number;
  problem?: string | undefined;
}

function infoOf(device: BuildingDevice, { invert }: PlannedDevice['options']): DeviceInfo {
  const { id, name, room, sure, why } = device;
  const description = device.describe();
  // A contact is told in the words of its type, such as "Open", unless it is inverted or has no better ones.
  const isContact = device.kind === 'BinarySensor' && !invert;
  const dpt = (isContact && device.conn?.lookUp(description.addresses[0]!.address).dpt) || '';
  const worded = dpt.startsWith('1.') && dpt !== '1.002';
  return {
    ...description,
    parts: description.parts.map((part) => (worded ? { ...part, dpt } : part)),
    id,
    name: printable(name),
    room: room && printable(room),
    sure,
    why: printable(why),
  };
}

/** The first status address of each function. A command address is never read. */
function addressesToRead({ addresses }: DeviceInfo, options: PlannedDevice['options']): number[] {
  if (options.autoread === false || options.resetAfter !== undefined) return [];
  const byOption = new Map<string, string>();
  for (const { option, role, address } of addresses)
    if (role === 'status' && !byOption.has(option)) byOption.set(option, address);
  return [...byOption.values()].map((address) => parseGroupAddress(address));
}

/**
 * The devices behind the Rooms view. They only listen: their statuses are read when a page shows them, so a monitor
 * that is used for its telegrams puts none of its own on the bus.
 */
export class Rooms {
  readonly first: boolean;
  readonly #building: Building;
  readonly #entries = new Map<string, Entry>();
  readonly #statuses: readonly number[];
  readonly #timeZone: string | undefined;
  readonly #sweep = new Sweep();
  readonly #run = randomUUID();
  readonly #unwatch: () => void;
  #revision = 0;
  #unread = true;

  constructor(connection: Connection, { plan, first }: RoomsOptions, readOnly: boolean) {
    const silent = readOnly || connection.options.busMonitor;
    const shown = plan.devices.filter(({ kind }) => !SERVING.has(kind));
    const devices = shown.map((device) => {
      // A device with `maxAge` reads whenever its value is old.
      const { maxAge: _maxAge, ...ageless } = device.options;
      return { ...device, options: { ...(silent ? ageless : device.options), autoread: false } };
    });
    this.first = first;
    this.#timeZone = connection.options.timeZone;
    this.#building = new Building({ devices }, connection);
    const statuses = this.#building.devices.flatMap((device, index) => {
      const { options } = shown[index]!;
      const info = infoOf(device, options);
      this.#entries.set(device.id, { device, info, changedAt: 0 });
      return addressesToRead(info, options);
    });
    this.#statuses = [...new Set(statuses)];
    this.#building.on('change', ({ id }) => this.#touch(id, undefined));
    this.#building.on('error', (error, { id }) => this.#touch(id, error));
    this.#unwatch = watchReach(connection, (reach) => {
      if (reach === 'busDown') this.#sweep.stop('interrupted');
      this.#unread = true;
    });
  }

  /** What changed after `cursor`; everything, if it is not one of ours. */
  since(cursor: string): RoomsUpdate {
    const epoch = `${this.#run}.`;
    const given = cursor.startsWith(epoch) ? Number(cursor.slice(epoch.length)) : NaN;
    const usable = Number.isInteger(given) && given <= this.#revision;
    const entries = [...this.#entries.values()];
    const changed = usable ? entries.filter(({ changedAt }) => changedAt > given) : entries;
    return {
      cursor: epoch + this.#revision,
      devices: usable ? undefined : entries.map(({ info }) => info),
      states: changed.map((entry) => [entry.info.id, this.#stateOf(entry)]),
      unread: this.#unread,
      sweep: this.#sweep.progress,
    };
  }

  read(sender: Sender): SweepProgress {
    const progress = this.#sweep.start(sender, this.#statuses);
    this.#unread = false;
    return progress;
  }

  async command(sender: Sender, id: string, changes: object, clickedAt: number): Promise<CommandReply> {
    const entry = this.#entries.get(id);
    if (!entry) throw new HttpError(404, 'NOT_FOUND', `no device has the id ${show(id)}`);
    if (entry.problem) this.#touch(id, undefined);
    const done = sender.command(clickedAt, (limits) => entry.device.set(changes, limits));
    const reply = await wait<CommandReply>(
      { timeout: LONGEST_REQUEST, unref: true },
      ({ resolve, reject }) => {
        done.then((result) => resolve({ result: result ?? 'unneeded' }), reject);
      },
    );
    if (reply) return reply;
    done.catch((error: unknown) => {
      // Being overtaken by a later command is no fault.
      if (!(error instanceof KnxError && error.code === 'ABORTED')) this.#touch(id, error);
    });
    return { result: 'running' };
  }

  close(): void {
    this.#unwatch();
    this.#sweep.stop();
    this.#building.dispose();
  }

  #touch(id: string, error: unknown): void {
    const entry = this.#entries.get(id)!;
    entry.changedAt = ++this.#revision;
    entry.problem = error === undefined ? undefined : printable(messageOf(error));
  }

  #stateOf({ device, info, problem }: Entry): DeviceState {
    const values = { ...device.values };
    const texts: DeviceState['texts'] = {};
    for (const { name, dpt } of info.parts) {
      const value = values[name];
      if (dpt === undefined || value === null) continue;
      texts[name] = printable(resolveDpt(dpt).format(value, { timeZone: this.#timeZone }));
      // JSON has no form for some values, such as 64-bit numbers.
      if (typeof value !== 'boolean' && typeof value !== 'number') values[name] = texts[name];
    }
    return { values, texts, problem };
  }
}
