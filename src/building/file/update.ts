import { type Document, isMap, isNode, isScalar, isSeq, type Node, visit, type YAMLMap, YAMLSeq } from 'yaml';
import { isObject } from '../../common/options';
import { show, toJson } from '../../common/text';
import type { AddressBook } from '../../ets';
import { describeChecked, DEVICE_KEYS } from '../check';
import type { BuildingPlan, PlannedDevice } from '../plan';
import { type Difference, mergeDevice } from './merge';
import { type BuildingFile, parseBuilding } from './read';
import { checksum, fieldsOf, type PlanRecord, readRecord, recordText, withoutRecord } from './record';
import { deviceNode, documentText, unusedNode, valueNode } from './write';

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
const fieldName = ({ field }: Difference): string => field.replace('options.', '').replace('.ga', '');

/** Sets a value, and keeps the comments of the one that it replaces. */
function put(document: Document, map: YAMLMap, key: string, value: unknown): void {
  const old: unknown = map.get(key, true);
  if (value === undefined) map.delete(key);
  else if (isMap(old) && isObject(value)) {
    const before = old.toJS(document) as Record<string, unknown>;
    for (const inner of new Set([...Object.keys(before), ...Object.keys(value)])) {
      if (toJson(before[inner] ?? null) !== toJson(value[inner] ?? null))
        put(document, old, inner, value[inner]);
    }
  } else {
    const { comment, commentBefore, spaceBefore } = isNode(old) ? old : ({} as Partial<Node>);
    map.set(key, Object.assign(valueNode(document, value), { comment, commentBefore, spaceBefore }));
  }
}

function hasComment(node: Node): boolean {
  let found = Boolean(node.commentBefore);
  visit(node, { Node: (_key, inner) => void (found ||= Boolean(inner.comment ?? inner.commentBefore)) });
  return found;
}

class Updater {
  readonly changes: string[] = [];
  /** The devices of the new plan, under the ids that they have in the file. */
  readonly planned: PlannedDevice[] = [];
  readonly #document: Document;
  readonly #record: PlanRecord;
  readonly #book: AddressBook;
  /** The numbers of all addresses of the devices that the file will have. */
  readonly #used = new Set<number | undefined>();
  readonly #ids = new Set<string>();

  constructor(document: Document, record: PlanRecord, book: AddressBook) {
    this.#document = document;
    this.#record = record;
    this.#book = book;
  }

  updateDevices(old: readonly PlannedDevice[], fresh: readonly PlannedDevice[]): void {
    const list = this.#document.get('devices') as YAMLSeq<Node>;
    const successors = this.#match(old, fresh);
    for (const { id } of old) this.#ids.add(id);
    // The comment on the first device belongs to the list.
    if (list.items[0] && list.commentBefore) {
      list.items[0].commentBefore = [list.commentBefore, list.items[0].commentBefore]
        .filter(Boolean)
        .join('\n');
      list.commentBefore = null;
    }
    list.items = list.items.filter((node, index) => {
      const device = old[index]!;
      const successor = successors.get(device);
      const result = successor ? this.#merge(node, device, successor) : this.#orphan(node, device);
      if (result) this.#use(result);
      else this.#ids.delete(device.id);
      return result !== undefined;
    });

    const matched = new Set(successors.values());
    const inFile = new Set(old.flatMap((device) => this.#keysOf(device)));
    for (const device of fresh.filter((each) => !matched.has(each))) {
      // A person has deleted it, or made it a part of another.
      const deleted = this.#record.has(device.id) && !old.some(({ id }) => id === device.id);
      const keys = this.#keysOf(device);
      if (deleted || keys.some((key) => inFile.has(key) && this.#used.has(parseInt(key, 10)))) {
        if (!this.#ids.has(device.id)) this.planned.push(device);
        continue;
      }
      const added = { ...device, id: this.#ids.has(device.id) ? `${device.id}_new` : device.id };
      list.flow = false;
      list.items.push(deviceNode(this.#document, added));
      this.planned.push(added);
      this.#use(added);
      this.changes.push(`+ ${label(added)}: a new ${added.kind}${added.sure ? '' : ', doubtful'}`);
    }
    if (list.items[0]) list.items[0].spaceBefore = false;
  }

  updateUnused(): void {
    const old = this.#document.get('unused');
    const list = isSeq(old) ? old : new YAMLSeq();
    const nodes = new Map(
      list.items.filter(isScalar).map((node) => [this.#resolve(String(node.value)), node]),
    );
    const unused = this.#book.addresses.filter(({ address }) => !this.#used.has(this.#resolve(address)));
    list.items = unused.map(({ address, name }) => {
      const node = nodes.get(this.#resolve(address));
      if (!node && isSeq(old)) this.changes.push(`+ ${address} ${show(name)}: unused`);
      return node ?? unusedNode(address, this.#book);
    });
    if (list.items.some((node) => (node as Node).comment)) list.flow = false;
    if (list !== old && unused.length > 0) this.#document.set('unused', list);
  }

  /** Pairs the devices of the file with those of the new plan: by name and room, else by id, else by an address. */
  #match(old: readonly PlannedDevice[], fresh: readonly PlannedDevice[]): Map<PlannedDevice, PlannedDevice> {
    const successors = new Map<PlannedDevice, PlannedDevice>();
    const free = new Set(fresh);
    const family = ({ kind }: PlannedDevice): string =>
      /^(BinarySwitch|Dimmer|Light|Fan)$/.test(kind) ? 'switched' : kind;
    // The record begins with the name and the room as they were planned, whatever a person has made of them.
    const named = (device: PlannedDevice): string[] => {
      const sums = free.has(device)
        ? [checksum('name', device.name), checksum('room', device.room)]
        : [...(this.#record.get(device.id) ?? [])];
      return sums.length > 0 ? [`${family(device)} ${sums[0]} ${sums[1]}`] : [];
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

  #merge(node: Node, old: PlannedDevice, fresh: PlannedDevice): PlannedDevice {
    const planned = this.#record.get(old.id) ?? this.#record.get(fresh.id);
    const { device, taken, kept } = mergeDevice(old, fresh, planned);
    this.planned.push({ ...fresh, id: old.id });
    // Other programs know a device by its id, so it stays when the first address moves.
    if (taken.length > 0 && isMap(node)) {
      for (const key of DEVICE_KEYS)
        if (key === 'id' || toJson(device[key]) !== toJson(old[key]))
          put(this.#document, node, key, device[key]);
    }
    for (const change of taken) {
      if (change.field !== 'why' || taken.length === 1)
        this.changes.push(
          `~ ${label(device)}: ${fieldName(change)} ${shown(change.file)} -> ${shown(change.ets)}`,
        );
    }
    for (const change of kept)
      this.changes.push(
        `! ${label(device)}: kept your ${fieldName(change)} ${shown(change.file)}; ETS now gives ${shown(change.ets)}`,
      );
    return device;
  }

  /** A device that the new plan lacks goes only if nobody has touched it. */
  #orphan(node: Node, device: PlannedDevice): PlannedDevice | undefined {
    const planned = this.#record.get(device.id);
    const fields = [...fieldsOf(device)];
    const untouched =
      planned?.size === fields.length &&
      fields.every(([field, value]) => planned.has(checksum(field, value)));
    if (untouched && !hasComment(node)) {
      this.changes.push(`- ${label(device)}: no longer found in ETS`);
      return undefined;
    }
    const gone = describeChecked(device.kind, device.options)
      .addresses.map(({ address }) => address)
      .filter((address) => !this.#book.get(this.#resolve(address) ?? 0));
    const lacks = `ETS has no ${gone.join(', ')}`;
    if (planned && gone.length > 0 && isMap(node)) {
      // Its addresses may be given to something else.
      put(this.#document, node, 'sure', false);
      put(this.#document, node, 'why', `kept for your edits; but ${lacks}`);
      this.changes.push(`! ${label(device)}: kept for your edits, with sure: false; ${lacks}`);
    } else if (gone.length > 0) this.changes.push(`! ${label(device)}: ${lacks}`);
    else if (planned)
      this.changes.push(
        `! ${label(device)}: kept for your edits; its addresses no longer make such a device`,
      );
    return device;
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

/** Brings a new plan into a building file. What a person has changed, added, deleted or noted stays. */
export function updateBuilding(file: BuildingFile, fresh: BuildingPlan, book: AddressBook): Update {
  const text = file.text.replace(/\r\n?/g, '\n');
  const record = readRecord(text);
  const { document, plan } = parseBuilding(withoutRecord(text), 'the building file');
  const isJson = text.trimStart().startsWith('{');
  const updater = new Updater(document, record, book);
  updater.updateDevices(plan.devices, fresh.devices);
  updater.updateUnused();
  const updated = isJson
    ? `${toJson(document.toJS(), 2)}\n`
    : documentText(document) + recordText(updater.planned);
  // A file that cannot be read must never take the place of one that can.
  parseBuilding(updated, 'the updated building file');
  return {
    text: file.text.includes('\r\n') ? updated.replaceAll('\n', '\r\n') : updated,
    changes: updater.changes,
  };
}
