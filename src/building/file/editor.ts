import { isDeepStrictEqual } from 'node:util';
import { KnxError } from '../../common/errors';
import { replaceFile } from '../../common/replace-file';
import { Turns } from '../../common/turns';
import { parseGroupAddress } from '../../frames/address';
import type { AddressDirectory } from '../../frames/directory';
import { checkPlan, describeChecked, numberOf } from '../check';
import type { BuildingPlan } from '../plan';
import { type Draft, reviseBuilding, type Revision } from './draft';
import { blameEdit, type Edit } from './edits';
import { faultsOf } from './faults';
import { type BuildingFile, encodeLike, parseBytes, readBuildingFile, type StoredBuilding } from './read';

/** The oldest steps to undo are forgotten beyond either limit. */
const MOST_STEPS = 50;
const MOST_UNDO_BYTES = 32 << 20;

function revisionOf(
  draft: Draft,
  old: BuildingPlan,
  edits: readonly Edit[],
  book?: AddressDirectory,
): Revision {
  const indexes = new Map(old.devices.map(({ id }, index) => [id, index]));
  const byId = new Map(old.devices.map(({ id }, index) => [id, draft.devices[index]!]));
  for (const edit of edits) edit(byId);
  const plan = checkPlan({ devices: [...byId.values()] }, blameEdit);
  const used = new Set<number | undefined>();
  let last = -1;
  const devices = [...byId].map(([id, data], position) => {
    const device = plan.devices[position]!;
    // A device that was removed and added again is a new item.
    const index = (indexes.get(id) ?? -1) > last ? (last = indexes.get(id)!) : undefined;
    const before = old.devices[index ?? -1];
    if (device.kind !== before?.kind || !isDeepStrictEqual(device.options, before.options)) {
      const [fault] = faultsOf(device, book);
      if (fault) throw blameEdit([], fault.cause);
      for (const { address } of describeChecked(device.kind, device.options).addresses)
        used.add(numberOf(address) ?? book?.resolve(address));
    }
    // An id that is not written down comes from the first address and from the other devices. It must stay.
    return { index, value: device.id === id ? data : { ...data, id } };
  });
  const unused = draft.unused.map((value, index) => ({ value, index }));
  return { devices, unused: unused.filter(({ value }) => !used.has(parseGroupAddress(value as string))) };
}

/** Applies edits to the text of a building file. `book` is the address book that it will be loaded with. */
export function editBuilding(
  file: BuildingFile,
  edits: readonly Edit[],
  book?: AddressDirectory,
): BuildingFile {
  return reviseBuilding(file, (draft) => revisionOf(draft, file.plan, edits, book));
}

/** A building file on disk that takes edits and undoes them. Calls take turns, and one that fails changes nothing. */
export class BuildingEditor {
  readonly #path: string;
  readonly #book: AddressDirectory | undefined;
  #file: StoredBuilding;
  #earlier: Buffer[] = [];
  readonly #turns = new Turns();

  static async open(path: string, book?: AddressDirectory): Promise<BuildingEditor> {
    return new BuildingEditor(path, await readBuildingFile(path), book);
  }

  private constructor(path: string, file: StoredBuilding, book: AddressDirectory | undefined) {
    this.#path = path;
    this.#file = file;
    this.#book = book;
  }

  /** The plan as it was last read or written. */
  get plan(): BuildingPlan {
    return this.#file.plan;
  }

  /** How many steps can be undone. */
  get undoable(): number {
    return this.#earlier.length;
  }

  /** Writes edits as one step. Rejects with `FILE_CHANGED` if someone else has changed the file since it was read. */
  apply(...edits: readonly Edit[]): Promise<BuildingPlan> {
    return this.#inTurn(async () => {
      const { bytes: old } = this.#file;
      const edited = editBuilding(this.#file, edits, this.#book);
      const bytes = encodeLike(old, edited.text);
      await this.#write({ ...edited, bytes });
      if (bytes.equals(old)) return;
      let size = 0;
      this.#earlier = [old, ...this.#earlier].filter(
        ({ length }, index) => index < MOST_STEPS && (size += length) <= MOST_UNDO_BYTES,
      );
    });
  }

  /** Restores the file as it was before the last step, byte for byte. Rejects as `apply` does. */
  undo(): Promise<BuildingPlan> {
    return this.#inTurn(async () => {
      const [bytes] = this.#earlier;
      if (!bytes) throw new KnxError('INVALID_ARGUMENT', 'there is nothing to undo');
      await this.#write(parseBytes(bytes, this.#path));
      this.#earlier.shift();
    });
  }

  /** Reads the file again. If someone else has changed it, earlier steps can no longer be undone. */
  reload(): Promise<BuildingPlan> {
    return this.#inTurn(async () => {
      const file = await readBuildingFile(this.#path);
      if (file.bytes.equals(this.#file.bytes)) return;
      this.#file = file;
      this.#earlier = [];
    });
  }

  async #write(file: StoredBuilding): Promise<void> {
    await replaceFile(this.#path, file.bytes, { expected: this.#file.bytes });
    this.#file = file;
  }

  #inTurn(task: () => Promise<void>): Promise<BuildingPlan> {
    return this.#turns.run(() => task().then(() => this.plan));
  }
}
