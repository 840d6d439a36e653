// What a device knows, saved for a successor: after a restart, or when its building is loaded again.
import type { Sample } from './group-value';
import type { Part } from './part';
import type { Rows } from './table';

/** One value, as it is stored. */
export interface SavedValue {
  /** The address and the type that it belongs to. A device that is wired otherwise does not take it. */
  readonly of: string;
  /** The bytes of its telegram in hex, or the position of a cover. */
  readonly data: string | number;
  /** It is handed straight from a live device that had it from the bus, so it is not marked as restored. */
  readonly live?: true;
}

/** By the names of a device's rows. */
export type Saved = Readonly<Record<string, SavedValue>>;

/** Where a device holds one value. */
export interface Slot {
  /** The part whose address identifies it. */
  readonly part: Part;
  /** The bus cannot tell it again. */
  readonly lasting: boolean;
  /** What stands for the present value. It is another object once the bus or the program has had its say. */
  mark(): unknown;
  /** `undefined` while there is nothing to save. */
  save(): SavedValue['data'] | undefined;
  /** Throws if the data does not fit. */
  load(data: SavedValue['data']): void;
  /** The data of a value as the device shows it. Throws if it does not fit. */
  encode(value: unknown): SavedValue['data'];
}

/** The slot of a value that is kept as its telegram. By default it is what was last on the part's address. */
export function slotOf(
  part: Part,
  get = (): Sample | undefined => part.source.onBus,
  put = ({ value }: Required<Sample>): void => part.source.update(value),
): Slot {
  const { source } = part;
  const encode = (value: unknown): string => source.sample(value, undefined, false).bytes.toString('hex');
  return {
    part,
    lasting: !part.autoread,
    mark: get,
    encode: (value) => source.sample(value).bytes.toString('hex'),
    save() {
      const { value = null, bytes } = get() ?? {};
      return value === null ? undefined : (bytes?.toString('hex') ?? encode(value));
    },
    load: (data) => put(source.sampleOf(Buffer.from(data as string, 'hex'))),
  };
}

/** The slots of the parts that hold a state. */
export function slotsOf(parts: ReadonlyMap<string, Part>, rows: Rows): Map<string, Slot> {
  const holds = ({ name, momentary }: Part): boolean =>
    !momentary && ['both', 'report'].includes(rows[name]!.wiring!.flow);
  return new Map([...parts.values()].filter(holds).map((part) => [part.name, slotOf(part)]));
}

const identityOf = ({ part: { source } }: Slot): string => `${source.address} ${source.type.id}`;

/** What a memory needs of its device. */
export interface Remembering {
  readonly slots: ReadonlyMap<string, Slot>;
  /** A door, a lock or the like. What it does may depend on its state, so it never takes one that may be stale. */
  readonly guarded: boolean;
  readonly rows: Rows;
  readonly parts: ReadonlyMap<string, Part>;
  values(): Readonly<Record<string, unknown>>;
  /** Changes the state without telling anybody. */
  silently(change: () => void): void;
}

/** Saves and restores the values of one device. Restoring fires no event of the device, and sends nothing. */
export class Memory {
  /** Is called when `restored` has changed. */
  onMark: (() => void) | undefined;
  readonly #device: Remembering;
  /** The marks that the restored values had. */
  readonly #marks = new Map<string, unknown>();

  constructor(device: Remembering) {
    this.#device = device;
  }

  /** The keys of `values` that are restored, and that the bus has not confirmed. */
  get restored(): string[] {
    const { slots, rows, parts } = this.#device;
    const marked = [...this.#marks].flatMap(([name, mark]) => (slots.get(name)!.mark() === mark ? name : []));
    if (marked.length === 0) return [];
    return Object.entries(this.#device.values()).flatMap(([name, value]) => {
      // A switch that a level stands in for is as old as that level.
      const { effect, from = [] } = rows[name]!;
      const sources = [name, ...(effect && !parts.has(name) ? from : [])];
      return value !== null && sources.some((row) => marked.includes(row)) ? name : [];
    });
  }

  /** Whether it has a value that the bus cannot tell again. */
  get lasts(): boolean {
    return [...this.#device.slots.values()].some(({ lasting }) => lasting);
  }

  /** What the bus cannot tell again; or with `live`, everything. */
  save(live = false): Saved {
    const saved: Record<string, SavedValue> = {};
    for (const [name, slot] of this.#device.slots) {
      try {
        const data = live || slot.lasting ? slot.save() : undefined;
        const known = live && !this.#marks.has(name);
        if (data !== undefined) saved[name] = { of: identityOf(slot), data, ...(known && { live: true }) };
      } catch {
        // Not every value that can be received can be sent.
      }
    }
    return saved;
  }

  /** Takes what still fits. Returns whether there was any. */
  load(saved: Saved): boolean {
    return this.#take((slot, name) => {
      const value = Object.hasOwn(saved, name) ? saved[name] : undefined;
      return value?.of === identityOf(slot) ? value : undefined;
    });
  }

  /** Takes values as the device shows them, where it has nothing to save yet. Returns whether there was any. */
  offer(values: Readonly<Record<string, unknown>>): boolean {
    return this.#take((slot, name) =>
      values[name] == null || slot.save() !== undefined ? undefined : { data: slot.encode(values[name]) },
    );
  }

  /** The device calls it whenever a value may have been confirmed. */
  check(): void {
    const before = this.#marks.size;
    for (const [name, mark] of this.#marks)
      if (this.#device.slots.get(name)!.mark() !== mark) this.#marks.delete(name);
    if (this.#marks.size < before) this.onMark?.();
  }

  #take(find: (slot: Slot, name: string) => Omit<SavedValue, 'of'> | undefined): boolean {
    const { slots, guarded } = this.#device;
    let taken = false;
    this.#device.silently(() => {
      for (const [name, slot] of slots) {
        try {
          const value = find(slot, name);
          if (!value || !(value.live || (slot.lasting && !guarded))) continue;
          slot.load(value.data);
          if (!value.live) this.#marks.set(name, slot.mark());
          taken = true;
        } catch {
          // A value that no longer fits stays unknown.
        }
      }
    });
    if (taken) this.onMark?.();
    return taken;
  }
}
