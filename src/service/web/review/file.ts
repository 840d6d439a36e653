import { randomUUID } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { BuildingEditor } from '../../../building/file/editor';
import { KnxError, messageOf } from '../../../common/errors';
import { Turns } from '../../../common/turns';
import type { AddressDirectory } from '../../../frames/directory';
import { HttpError } from '../../http/messages';
import type { Decision } from './decisions';
import { Listing } from './listing';

/** The building file at one moment. */
export interface Version {
  readonly name: string;
  readonly listing: Listing;
}

export const outdated = (what: string): HttpError =>
  new HttpError(409, 'FILE_CHANGED', `${what} has changed meanwhile, so nothing was done; look again`);

/** The building file under review. A decision counts only for the version that the person saw. */
export class ReviewedFile {
  readonly #path: string;
  readonly #book: AddressDirectory | undefined;
  readonly #reload: () => Promise<void>;
  #editor: BuildingEditor | undefined;
  #version: Version | undefined;
  /** What `stat` said before the file was last read. */
  #stamp: string | undefined;
  #fault: unknown;
  /** The words for the editor's steps, the latest first. */
  #done: string[] = [];
  readonly #turns = new Turns();

  /** `reload` makes the service load the file. */
  constructor(path: string, book: AddressDirectory | undefined, reload: () => Promise<void>) {
    this.#path = path;
    this.#book = book;
    this.#reload = reload;
  }

  /** The words for the decision that `undo` would take back. */
  get undoable(): string | undefined {
    return this.#editor?.undoable ? this.#done[0] : undefined;
  }

  /** Rejects while the file is faulty. With `seen`, it also does if the file is another by now. */
  read(seen?: string): Promise<Version> {
    return this.#turns.run(() => this.#read(seen));
  }

  decide(seen: string, decide: (listing: Listing) => Decision): Promise<void> {
    return this.#change(seen, async (editor, listing) => {
      const { edits, words } = decide(listing);
      await editor.apply(...edits);
      if (JSON.stringify(editor.plan) !== JSON.stringify(listing.plan))
        this.#done = [words, ...this.#done].slice(0, editor.undoable);
    });
  }

  undo(seen: string): Promise<void> {
    return this.#change(seen, async (editor) => {
      await editor.undo();
      this.#done.shift();
    });
  }

  #change(seen: string, change: (editor: BuildingEditor, listing: Listing) => Promise<void>): Promise<void> {
    return this.#turns.run(async () => {
      const { listing } = await this.#read(seen);
      await change(this.#editor!, listing).catch((error: unknown) => {
        if (!(error instanceof KnxError)) throw error;
        if (error.code === 'INVALID_BUILDING') throw new HttpError(400, error.code, error.message);
        if (error.code !== 'FILE_CHANGED') throw error;
        this.#stamp = undefined;
        throw outdated('the building file');
      });
      await this.#reload().catch((error: unknown) => {
        throw new HttpError(409, 'INVALID_BUILDING', `it is saved, but not in use: ${messageOf(error)}`);
      });
    });
  }

  async #read(seen: string | undefined): Promise<Version> {
    const stamp = await stat(this.#path).then(
      ({ ino, size, ctimeMs }) => [ino, size, ctimeMs].join(),
      () => 'missing',
    );
    try {
      if (stamp !== this.#stamp) {
        [this.#stamp, this.#fault] = [stamp, undefined];
        if (this.#editor) await this.#editor.reload();
        else this.#editor = await BuildingEditor.open(this.#path, this.#book);
      }
      if (!this.#fault && this.#editor!.plan !== this.#version?.listing.plan)
        this.#version = { name: randomUUID(), listing: new Listing(this.#editor!.plan, this.#book) };
    } catch (error) {
      this.#fault = error;
    }
    if (this.#fault) throw new HttpError(409, 'INVALID_BUILDING', messageOf(this.#fault));
    if (seen !== undefined && seen !== this.#version!.name) throw outdated('the building file');
    return this.#version!;
  }
}
