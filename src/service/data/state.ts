// Keeps what the bus cannot tell again, in `state.json`.
import type { Control } from '../../building/control';
import { isObject } from '../../common/options';
import type { Saved } from '../../devices/memory';
import type { DataFile, DataFolder } from './folder';

/** Milliseconds from a change to its write, and the least between two writes. An SD card wears out by writes. */
const SETTLE_TIME = 2000;
const LEAST_GAP = 60_000;

interface Content {
  /** By their ids. */
  readonly devices: Readonly<Record<string, Saved>>;
}

function parse({ devices }: Record<string, unknown>): Content {
  const isValue = (value: unknown): boolean => isObject(value) && !('live' in value);
  const isSaved = (saved: unknown): boolean => isObject(saved) && Object.values(saved).every(isValue);
  if (!isObject(devices) || !Object.values(devices).every(isSaved)) throw new Error('no devices');
  return { devices: devices as Content['devices'] };
}

/** The kept values of the service's building. */
export class KeptState {
  /** What the file held at the start. */
  readonly saved: ReadonlyMap<string, Saved>;
  readonly #file: DataFile<Content>;
  #control: Control | undefined;
  #writtenAt = -Infinity;

  /** Rejects if the file cannot be read. */
  static async open(data: DataFolder): Promise<KeptState> {
    const file = data.file<Content>('state', 1);
    return new KeptState(file, await file.read(parse));
  }

  private constructor(file: DataFile<Content>, content: Content | undefined) {
    this.#file = file;
    this.saved = new Map(Object.entries(content?.devices ?? {}));
  }

  /** Keeps the values of this building from now on, in place of those of the last one. */
  follow(control: Control): void {
    this.#control = control;
    for (const device of control.building.devices)
      if (device.memory.lasts) device.on('change', () => this.writeSoon());
  }

  /** The values are taken when the write is due. */
  writeSoon(): void {
    const control = this.#control;
    if (!control) return;
    const pause = Math.max(SETTLE_TIME, this.#writtenAt + LEAST_GAP - performance.now());
    this.#file.writeSoon(() => this.#content(this.#control!), pause);
  }

  #content(control: Control): Content {
    this.#writtenAt = performance.now();
    // A read-only building leaves out the devices that serve values, and these must not be forgotten for it.
    const ids = new Set(control.building.devices.map(({ id }) => id));
    const others = control.readOnly ? [...this.saved].filter(([id]) => !ids.has(id)) : [];
    return { devices: Object.fromEntries([...others, ...control.save()]) };
  }
}
