import { randomUUID } from 'node:crypto';
import { open, realpath, rename, rm } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { KnxError } from '../../common/errors';
import { printable, show } from '../../common/text';
import { formatIndividualAddress, parseIndividualAddress } from '../../frames/address';
import { MAX_SEQUENCE } from '../ccm';
import { decodeText, readLimited, reasonOf } from '../files';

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

async function flush(path: string, flags: string, text?: string): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    if (text !== undefined) await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Sequence numbers on disk. After a crash the file is the old one or the new one, never a mix. */
export class StateFile {
  readonly #path: string;
  readonly #what: string;

  constructor(path: string) {
    this.#path = resolve(path);
    this.#what = `the state file ${printable(path)}`;
  }

  /** `undefined` if the file is missing or empty. */
  async read(): Promise<SequenceState | undefined> {
    let bytes: Buffer;
    try {
      bytes = await readLimited(this.#path, this.#what, MAX_BYTES);
    } catch (error) {
      if (((error as Error).cause as NodeJS.ErrnoException | undefined)?.code === 'ENOENT') return undefined;
      throw error;
    }
    return bytes.length === 0 ? undefined : parseState(decodeText(bytes), this.#what);
  }

  /** Rejects with `FILE_UNWRITABLE`. */
  async write({ sent, received }: SequenceState): Promise<void> {
    const senders = Array.from(
      received,
      ([sender, last]) => [formatIndividualAddress(sender), last] as const,
    );
    const document = { format: FORMAT, version: VERSION, sent, received: Object.fromEntries(senders) };
    const text = `${JSON.stringify(document, null, 2)}\n`;
    // A symbolic link stays one.
    const path = await realpath(this.#path).catch(() => this.#path);
    const temporary = `${path}.${randomUUID()}.tmp`;
    try {
      await flush(temporary, 'wx', text);
      await rename(temporary, path);
    } catch (cause) {
      await rm(temporary, { force: true }).catch(() => {});
      throw new KnxError('FILE_UNWRITABLE', `cannot write ${this.#what}: ${reasonOf(cause)}`, { cause });
    }
    // Makes the new name survive a power cut. Windows cannot open a folder.
    await flush(dirname(path), 'r').catch(() => {});
  }
}
