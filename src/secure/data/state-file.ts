import { type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { KnxError } from '../../common/errors';
import { replaceFile } from '../../common/replace-file';
import { printable, show } from '../../common/text';
import { formatIndividualAddress, parseIndividualAddress } from '../../frames/address';
import { MAX_SEQUENCE } from '../ccm';
import { decodeText, readLimited } from '../files';

export interface SequenceState {
  /** No higher sequence number has been sent. */
  sent: number;
  /** The last sequence number of each sender. */
  readonly received: Map<number, number>;
}

const FORMAT = 'knxwire-secure-state';
const VERSION = 1;
/** Room for every individual address there is. */
const MAX_BYTES = 8 << 20;

/** What this process last wrote as `sent`, by path. Its connections share their numbers in memory, and so do no harm. */
const writtenHere = new Map<string, number>();

const isSequence = (value: unknown): value is number =>
  typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= MAX_SEQUENCE;

function parseState(text: string, what: string): SequenceState {
  const damaged = (reason: string): KnxError => new KnxError('FILE_DAMAGED', `${what} is damaged: ${reason}`);
  let document: Record<string, unknown>;
  try {
    document = { ...(JSON.parse(text) as object) };
  } catch {
    // The parser's message quotes the file, which may be another one that holds secrets.
    throw damaged('it is not JSON');
  }
  const { format, version, sent, received } = document;
  if (format !== FORMAT) throw damaged(`its format is not "${FORMAT}"`);
  if (version !== VERSION) {
    const message = `${what} has version ${show(version)}; only version ${VERSION} is known`;
    throw new KnxError('UNSUPPORTED_VERSION', message);
  }
  if (!isSequence(sent)) throw damaged('"sent" is no sequence number');
  if (typeof received !== 'object' || received === null) throw damaged('"received" is missing');
  const entries = Object.entries(received).map(([sender, sequence]): [number, number] => {
    if (!isSequence(sequence)) throw damaged(`${show(sender)} has no sequence number`);
    try {
      return [parseIndividualAddress(sender), sequence];
    } catch {
      throw damaged(`${show(sender)} is no individual address`);
    }
  });
  return { sent, received: new Map(entries) };
}

/** Tells one version of a file from the next. */
const stampOf = ({ ino, mtimeMs, size }: Stats): string => `${ino} ${mtimeMs} ${size}`;

/** Sequence numbers on disk. After a crash the file is the old one or the new one, never a mix. */
export class StateFile {
  readonly #path: string;
  readonly #what: string;
  #stamp: string | undefined;

  constructor(path: string) {
    this.#path = resolve(path);
    this.#what = `the state file ${printable(path)}`;
  }

  /** Whether it is no longer the file that was last written here. */
  changed(): boolean {
    try {
      return stampOf(statSync(this.#path)) !== this.#stamp;
    } catch {
      return true;
    }
  }

  isFromThisProcess({ sent }: SequenceState): boolean {
    return writtenHere.get(this.#path) === sent;
  }

  emptied(): KnxError {
    const message = `${this.#what} was empty, as after a power cut or a full disk, and was written anew. If it held sequence numbers, devices may ignore secured telegrams until ours have passed those`;
    return new KnxError('FILE_DAMAGED', message, { details: { stateFile: 'empty' } });
  }

  shared(): KnxError {
    const message = `another process uses ${this.#what} too, and devices may ignore a secured telegram when both send at once: give each program its own file and source address`;
    return new KnxError('INVALID_OPTION', message, { details: { stateFile: 'shared' } });
  }

  /** `undefined` if the file is missing. */
  async read(): Promise<SequenceState | 'empty' | undefined> {
    let bytes: Buffer;
    try {
      bytes = await readLimited(this.#path, this.#what, MAX_BYTES);
    } catch (error) {
      if (((error as Error).cause as NodeJS.ErrnoException | undefined)?.code === 'ENOENT') return undefined;
      throw error;
    }
    return bytes.length === 0 ? 'empty' : parseState(decodeText(bytes), this.#what);
  }

  /** Rejects with `FILE_UNWRITABLE`. */
  async write({ sent, received }: SequenceState): Promise<void> {
    const senders = Array.from(
      received,
      ([sender, last]) => [formatIndividualAddress(sender), last] as const,
    );
    const document = { format: FORMAT, version: VERSION, sent, received: Object.fromEntries(senders) };
    const text = `${JSON.stringify(document, null, 2)}\n`;
    this.#stamp = stampOf(await replaceFile(this.#path, text, { private: true, what: this.#what }));
    writtenHere.set(this.#path, sent);
  }
}
