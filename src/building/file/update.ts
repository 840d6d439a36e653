import { KnxError } from '../../common/errors';
import { plural, show, toJson } from '../../common/text';
import type { AddressBook } from '../../ets';
import { describeChecked, DEVICE_KEYS, isGuarded } from '../check';
import type { BuildingPlan, PlannedDevice } from '../plan';
import { platformChange } from '../platform';
import { type Draft, type Item, reviseBuilding } from './draft';
import { type Difference, mergeDevice, restsOnTraffic } from './merge';
import { type BuildingFile, withUnixLines } from './read';
import { checksum, fieldsOf, type PlanRecord, readRecord, recordText } from './record';
import type { Data } from './splice';
import { unusedComment } from './write';

/** A file is of another building if ETS has less than this share of its devices. Very small files tell nothing. */
const LEAST_SHARE = 0.2;
const FEWEST_TO_JUDGE = 3;

export interface Update {
  readonly text: string;
  /** One line for each: `+` added, `-` removed, `~` changed, and `!` for what a person should look at. */
  readonly changes: readonly string[];
}

const label = ({ id, name }: PlannedDevice): string => `${id} ${show(name)}`;
const shown = (value: unknown): string =>
  value === undefined || value === null
    ? 'none'
    : typeof value === 'string' && /^[\d/]+$/.test(value)
      ? value
      : show(value);
const fieldName = ({ field }: Pick<Difference, 'field'>): string =>
  field.replace('options.', '').replace('.ga', '');

const family = ({ kind }: PlannedDevice): string =>
  /^(BinarySwitch|Dimmer|Light|Fan)$/.test(kind) ? 'switched' : kind;
/** The record of a device begins with its name and room as they were planned, whatever a person has made of them. */
const plannedName = ([name, room]: Iterable<string>): string => `${name} ${room}`;
const nameOf = ({ name, room }: PlannedDevice): string =>
  plannedName([checksum('name', name), checksum('room', room)]);

/** Writes into the data of a device what differs between two of its states. */
function withChanges(data: Data, old: PlannedDevice, device: PlannedDevice): Data {
  const changed = DEVICE_KEYS.filter((key) => toJson(device[key] ?? null) !== toJson(old[key] ?? null));
  if (changed.length === 0) return data;
  // Other programs know a device by its id, so it stays when the first address moves.
  const entries = Object.entries({
    ...data,
    id: old.id,
    ...Object.fromEntries(changed.map((key) => [key, device[key]])),
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

class Updater {
  readonly changes: string[] = [];
  /** The ids that the devices of the new plan have in the file. */
  readonly #plannedIds = new Map<PlannedDevice, string>();
  readonly #record: PlanRecord;
  readonly #book: AddressBook;
  readonly #old: readonly PlannedDevice[];
  readonly #fresh: readonly PlannedDevice[];
  readonly #successors: ReadonlyMap<PlannedDevice, PlannedDevice>;
  /** The numbers of all addresses of the devices that the file will have. */
  readonly #used = new Set<number | undefined>();
  readonly #ids = new Set<string>();
  /** The addresses that a `!` line has named already, each after the id of its device. */
  readonly #named = new Set<string>();

  constructor(file: BuildingFile, fresh: BuildingPlan, book: AddressBook) {
    this.#record = readRecord(withUnixLines(file.text));
    this.#book = book;
    this.#old = file.plan.devices;
    this.#fresh = fresh.devices;
    this.#successors = this.#match(this.#old, this.#fresh);
  }

  /** The devices of the new plan, under the ids that they have in the file. */
  get planned(): PlannedDevice[] {
    return this.#fresh.flatMap((device) => {
      const id = this.#plannedIds.get(device);
      return id === undefined ? [] : { ...device, id };
    });
  }

  /** Most buildings have a 1/0/1, so one shared address is no sign of the same device. A name is, or all addresses. */
  checkSameBuilding(): void {
    const found = this.#old.filter((device) => {
      const [successor, planned] = [this.#successors.get(device), this.#record.get(device.id)];
      if (!planned) return this.#lacking(device).length === 0 || successor?.name === device.name;
      if (!successor) return false;
      if (planned.has(checksum('name', successor.name))) return true;
      const keys = this.#keysOf(successor);
      return family(device) === family(successor) && this.#keysOf(device).every((key) => keys.includes(key));
    }).length;
    const { length } = this.#old;
    if (length < FEWEST_TO_JUDGE || found >= length * LEAST_SHARE) return;
    throw new KnxError(
      'INVALID_BUILDING',
      `the ETS file has only ${found} of the ${plural(length, 'device')} in the building file, so it seems to be of another building; nothing was changed. To update all the same, add --force`,
      { details: { found, devices: length } },
    );
  }

  updateDevices(draft: Draft): Item<Data>[] {
    const old = this.#old;
    const items: Item<Data>[] = [];
    const staying: PlannedDevice[] = [];
    for (const { id } of old) this.#ids.add(id);
    const deleted = new Map([...this.#record].filter(([id]) => !this.#ids.has(id)));
    old.forEach((device, index) => {
      const successor = this.#successors.get(device);
      const data = draft.devices[index]!;
      // The record knows nothing of comments, nor of keys that only a person sets.
      const marked = (): boolean =>
        draft.hasComment(index) ||
        Object.keys(data).some((key) => key !== 'id' && key !== 'options' && !fieldsOf(device).has(key));
      const result = successor ? this.#merge(device, successor) : this.#orphan(device, marked());
      if (!result) return void this.#ids.delete(device.id);
      this.#use(result);
      staying.push(result);
      items.push({ index, value: withChanges(data, device, result) });
    });

    const matched = new Set(this.#successors.values());
    const inFile = new Set(old.flatMap((device) => this.#keysOf(device)));
    const deletedNames = new Map([...deleted.values()].map((sums) => [plannedName(sums), sums]));
    const freshIds = new Set(this.#fresh.map(({ id }) => id));
    const renumbered = new Set([...deleted].filter(([id]) => !freshIds.has(id)).map(([, sums]) => sums));
    const parts = new Map<PlannedDevice, ReadonlySet<string>>();
    for (const device of this.#fresh.filter((each) => !matched.has(each))) {
      // A person has deleted it, or made it a part of another.
      const namesake = deletedNames.get(nameOf(device));
      const planned =
        deleted.get(device.id) ?? (namesake && renumbered.delete(namesake) ? namesake : undefined);
      if (planned) parts.set(device, namesake ?? planned);
      if (
        planned ??
        this.#keysOf(device).some((key) => inFile.has(key) && this.#used.has(parseInt(key, 10)))
      ) {
        if (!this.#ids.has(device.id)) this.#plannedIds.set(device, device.id);
        continue;
      }
      const added = { ...device, id: this.#ids.has(device.id) ? `${device.id}_new` : device.id };
      items.push({ value: added });
      this.#plannedIds.set(device, added.id);
      this.#use(added);
      this.changes.push(`+ ${label(added)}: a new ${added.kind}${added.sure ? '' : ', doubtful'}`);
    }
    for (const [device, successor] of this.#successors) {
      const planned = this.#record.get(device.id);
      if (planned) parts.set(successor, planned);
    }
    this.#noteMoves(staying, parts);
    return items;
  }

  updateUnused(draft: Draft): Item[] {
    const unused = this.#book.addresses
      .map((entry) => ({ ...entry, number: this.#resolve(entry.address)! }))
      .filter(({ number }) => !this.#used.has(number));
    const numbers = new Set<number | undefined>(unused.map(({ number }) => number));
    const kept = draft.unused
      .map((value, index) => ({ value, index, number: this.#resolve(String(value))! }))
      .filter(({ number }) => numbers.delete(number));
    const items: Item[] = [];
    let next = 0;
    for (const { address, name, number } of unused.filter((each) => numbers.has(each.number))) {
      while (next < kept.length && kept[next]!.number < number) items.push(kept[next++]!);
      items.push({ value: address, comment: unusedComment(address, this.#book) });
      if (draft.listsUnused) this.changes.push(`+ ${address} ${show(name)}: unused`);
    }
    return items.concat(kept.slice(next));
  }

  /** Names the addresses that a person has put into a device, and that ETS has moved or no longer has. */
  #noteMoves(
    devices: readonly PlannedDevice[],
    earlier: ReadonlyMap<PlannedDevice, ReadonlySet<string>>,
  ): void {
    // The record has only checksums. They show which address stood in a field that now has another.
    const moves = new Map<string, Map<string, string>>();
    for (const [fresh, planned] of earlier) {
      for (const [field, value] of fieldsOf(fresh)) {
        if (!field.endsWith('ga') || planned.has(checksum(field, value))) continue;
        const bySum = moves.get(field) ?? new Map<string, string>();
        for (const sum of planned) bySum.set(sum, shown(value));
        moves.set(field, bySum);
      }
    }
    const planned = new Map(this.planned.map((device) => [device.id, fieldsOf(device)]));
    for (const device of devices) {
      for (const [field, value] of fieldsOf(device)) {
        if (!field.endsWith('ga') || toJson(planned.get(device.id)?.get(field) ?? null) === toJson(value))
          continue;
        for (const address of [value].flat().map(String)) {
          if (this.#named.has(`${device.id} ${address}`)) continue;
          const [to] = [...moves].flatMap(([from, bySum]) => bySum.get(checksum(from, address)) ?? []);
          const fate =
            to === undefined
              ? this.#has(address)
                ? undefined
                : 'ETS does not have'
              : `ETS has moved to ${to}`;
          if (fate)
            this.changes.push(
              `! ${label(device)}: your ${fieldName({ field })} is ${shown(address)}, which ${fate}`,
            );
        }
      }
    }
  }

  /** Pairs the devices of the file with those of the new plan: by name and room, else by id, else by an address. */
  #match(old: readonly PlannedDevice[], fresh: readonly PlannedDevice[]): Map<PlannedDevice, PlannedDevice> {
    const successors = new Map<PlannedDevice, PlannedDevice>();
    const free = new Set(fresh);
    const named = (device: PlannedDevice): string[] => {
      if (free.has(device)) return [`${family(device)} ${nameOf(device)}`];
      const planned = this.#record.get(device.id);
      return planned ? [`${family(device)} ${plannedName(planned)}`] : [];
    };
    const ways = [
      // Addresses that were renumbered leave their ids to other things, so names come first.
      named,
      ({ id }: PlannedDevice): string[] => [id],
      (device: PlannedDevice): string[] => this.#keysOf(device).map((key) => `${family(device)} ${key}`),
    ];
    for (const keysOf of ways) {
      const byKey = new Map(
        [...free].flatMap((device) => keysOf(device).map((key) => [key, device] as const)),
      );
      for (const device of old.filter((each) => !successors.has(each))) {
        const found = keysOf(device)
          .map((key) => byKey.get(key))
          .find((other) => other && free.has(other));
        if (found && free.delete(found)) successors.set(device, found);
      }
    }
    return successors;
  }

  #merge(old: PlannedDevice, fresh: PlannedDevice): PlannedDevice {
    const planned = this.#record.get(old.id) ?? this.#record.get(fresh.id);
    // A plan that lacks the recording knows less. But only a person settles a guarded device.
    const settled = this.#isSettled(old) && !restsOnTraffic(fresh) && !isGuarded(fresh);
    const { device, taken, kept } = mergeDevice(old, fresh, planned, settled);
    this.#plannedIds.set(fresh, old.id);
    for (const change of taken) {
      if (change.field !== 'why' || taken.length === 1)
        this.changes.push(
          `~ ${label(device)}: ${fieldName(change)} ${shown(change.file)} -> ${shown(change.ets)}`,
        );
    }
    if (old.sure && !device.sure && describeChecked(device.kind, device.options).commands.length > 0)
      this.changes.push(`! ${label(device)}: takes no commands until you have checked it and set sure: true`);
    const moved = platformChange(old, device);
    if (moved) this.changes.push(`! ${label(device)}: ${moved}`);
    for (const change of kept) {
      for (const address of [change.file].flat()) this.#named.add(`${device.id} ${String(address)}`);
      this.changes.push(
        `! ${label(device)}: kept your ${fieldName(change)} ${shown(change.file)}; ETS now gives ${shown(change.ets)}`,
      );
    }
    return device;
  }

  /** A device that the new plan lacks goes only if nobody has touched it. */
  #orphan(device: PlannedDevice, marked: boolean): PlannedDevice | undefined {
    if (this.#isSettled(device)) return device;
    const planned = this.#record.get(device.id);
    const fields = [...fieldsOf(device)];
    const untouched =
      planned?.size === fields.length &&
      fields.every(([field, value]) => planned.has(checksum(field, value)));
    if (untouched && !marked) {
      this.changes.push(`- ${label(device)}: no longer found in ETS`);
      return undefined;
    }
    const gone = this.#lacking(device);
    for (const address of gone) this.#named.add(`${device.id} ${address}`);
    const lacks = `ETS has no ${gone.join(', ')}`;
    if (planned && gone.length > 0) {
      this.changes.push(`! ${label(device)}: kept for your edits, with sure: false; ${lacks}`);
      // Its addresses may be given to something else.
      return { ...device, sure: false, why: `kept for your edits; but ${lacks}` };
    }
    if (gone.length > 0) this.changes.push(`! ${label(device)}: ${lacks}`);
    else if (planned)
      this.changes.push(
        `! ${label(device)}: kept for your edits; its addresses no longer make such a device`,
      );
    return device;
  }

  /** A recording has shown it, and ETS still has its addresses. */
  #isSettled(device: PlannedDevice): boolean {
    return restsOnTraffic(device) && this.#lacking(device).length === 0;
  }

  #has(address: string): boolean {
    return this.#book.get(this.#resolve(address) ?? 0) !== undefined;
  }

  #lacking({ kind, options }: PlannedDevice): string[] {
    return describeChecked(kind, options)
      .addresses.map(({ address }) => address)
      .filter((address) => !this.#has(address));
  }

  #use({ kind, options }: PlannedDevice): void {
    for (const { address } of describeChecked(kind, options).addresses)
      this.#used.add(this.#resolve(address));
  }

  /** Its own addresses as numbers. Scenes share theirs, and differ in the scene. */
  #keysOf({ kind, options }: PlannedDevice): string[] {
    const own = describeChecked(kind, options).addresses.filter(({ role }) => role !== 'listen');
    return own
      .flatMap(({ address }) => this.#resolve(address) ?? [])
      .map((number) => (kind === 'Scene' ? `${number} ${Number(options.scene)}` : `${number}`));
  }

  #resolve(address: string): number | undefined {
    try {
      return this.#book.resolve(address);
    } catch {
      return undefined;
    }
  }
}

/**
 * Brings a new plan into a building file. What a person has changed, added, deleted or noted stays.
 * Without `force`, it refuses the plan of another building.
 */
export function updateBuilding(
  file: BuildingFile,
  fresh: BuildingPlan,
  book: AddressBook,
  force = false,
): Update {
  const updater = new Updater(file, fresh, book);
  if (!force) updater.checkSameBuilding();
  const { text } = reviseBuilding(file, (draft) => ({
    devices: updater.updateDevices(draft),
    unused: updater.updateUnused(draft),
    record: recordText(updater.planned),
  }));
  return { text, changes: updater.changes };
}
