import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import { constants, crc32, inflateRaw } from 'node:zlib';
import * as zip from '@zip.js/zip.js';
import { KnxError, messageOf } from '../../common/errors';
import { printable } from '../../common/text';
import { damaged } from '../errors';
import { KeptText } from '../kept-text';
import { LIMITS, mebibytes, tooLarge } from '../limits';
import { bufferSource, type Source } from '../source';
import { XmlReader, type XmlVisitor } from '../xml';
import { type ZipKey, zipKeys } from './password';

const DEFLATE = 8;
/** Up to this size an entry is inflated in one call, which is several times quicker than a web stream. */
const AT_ONCE_BYTES = 4 * 1024 * 1024;
/** Between pieces of this size, the rest of the program gets its turn. */
const PIECE_BYTES = 64 * 1024;

class SourceReader extends zip.Reader<Source> {
  readonly #source: Source;

  constructor(source: Source) {
    super(source);
    this.#source = source;
    this.size = source.size;
  }

  override async readUint8Array(offset: number, length: number): Promise<Uint8Array> {
    if (length > LIMITS.bufferedBytes)
      throw tooLarge(`a ZIP directory of more than ${mebibytes(LIMITS.bufferedBytes)}`);
    // A copy: zip.js takes `slice` to copy, which a Buffer's does not.
    return new Uint8Array(await this.#source.read(offset, length));
  }
}

/** What may still be unpacked and kept, shared by a project and the archive inside it. */
interface Budget {
  bytes: number;
  readonly kept: KeptText;
}

function asDamage(error: unknown, what: string): KnxError {
  return error instanceof KnxError ? error : damaged(`${what} (${printable(messageOf(error))})`, error);
}

async function inflateAtOnce(entry: zip.FileEntry, key: ZipKey): Promise<Buffer> {
  const packed = await entry.getData(new zip.Uint8ArrayWriter(), { ...key, passThrough: 'compressed' });
  // One byte more, so that a longer entry is noticed.
  const room = Math.max(entry.uncompressedSize + 1, constants.Z_MIN_CHUNK);
  const bytes = await promisify(inflateRaw)(packed, { chunkSize: room, maxOutputLength: room });
  if (bytes.length !== entry.uncompressedSize) throw new Error('its size is not what the archive says');
  // AES may do without a checksum: it has an authentication code, which zip.js has checked.
  if (entry.crc32 !== undefined && entry.crc32 !== crc32(bytes)) throw new Error('its checksum is wrong');
  return bytes;
}

/** A ZIP archive whose entries are streamed on demand, within the limits. Nothing is written to disk. */
export class Archive {
  /** Keyed by the name in lower case: ETS 4 writes `Project.xml`, later versions `project.xml`. */
  readonly #entries: ReadonlyMap<string, zip.FileEntry>;
  readonly #budget: Budget;
  #key: ZipKey = {};

  private constructor(entries: ReadonlyMap<string, zip.FileEntry>, budget: Budget) {
    this.#entries = entries;
    this.#budget = budget;
  }

  static async open(
    source: Source,
    budget: Budget = { bytes: LIMITS.totalBytes, kept: new KeptText() },
  ): Promise<Archive> {
    const entries = new Map<string, zip.FileEntry>();
    const reader = new zip.ZipReader(new SourceReader(source), {
      useWebWorkers: false,
      checkCrc32: true,
      filenameValidation: 'tolerant',
    });
    let count = 0;
    const onprogress = (_done: number, total: number): void => void (count = total);
    try {
      for await (const entry of reader.getEntriesGenerator({ onprogress })) {
        if (count > LIMITS.archiveEntries)
          throw tooLarge(`more than ${LIMITS.archiveEntries} files in the archive`);
        if (!entry.directory) entries.set(entry.filename.replaceAll('\\', '/').toLowerCase(), entry);
      }
    } catch (error) {
      throw asDamage(error, 'the ZIP archive is cut short or broken');
    }
    return new Archive(entries, budget);
  }

  /** In lower case. */
  get names(): string[] {
    return [...this.#entries.keys()];
  }

  has(name: string): boolean {
    return this.#entries.has(name.toLowerCase());
  }

  /** Finds the key that opens the entries, if any of them is encrypted. */
  async unlock(names: readonly string[], password: string | undefined): Promise<void> {
    const locked = names.map((name) => this.#entry(name)).filter((entry) => entry.encrypted);
    if (!locked[0]) return;
    if (!password) throw new KnxError('PASSWORD_REQUIRED', 'the project is protected: a password is needed');
    for await (const key of zipKeys(password, locked[0].zipCrypto ? 'classic' : 'aes')) {
      if (await this.#opens(locked, key)) {
        this.#key = key;
        return;
      }
    }
    throw new KnxError('WRONG_PASSWORD', 'the password of the project is wrong');
  }

  /** Refuses at once what would pass the limit only after gigabytes of work. Missing entries count as empty. */
  expect(names: readonly string[]): void {
    const sizes = names.map((name) => this.#entries.get(name.toLowerCase())?.uncompressedSize ?? 0);
    if (sizes.reduce((sum, size) => sum + size, 0) > this.#budget.bytes)
      throw tooLarge(`it unpacks to more than ${mebibytes(LIMITS.totalBytes)}`);
  }

  /** A reader for the XML of an entry, within the limit of kept text that the whole project shares. */
  xmlReader(name: string, visitor: XmlVisitor): XmlReader {
    return new XmlReader(visitor, printable(this.#entry(name).filename), this.#budget.kept);
  }

  async readXml(name: string, visitor: XmlVisitor): Promise<void> {
    const xml = this.xmlReader(name, visitor);
    const decoder = new TextDecoder();
    // An entry is unpacked to its end even when the visitor has enough, for the sake of its checksum.
    await this.#unpack(name, LIMITS.entryBytes, (chunk) => {
      if (!visitor.satisfied?.()) xml.write(decoder.decode(chunk, { stream: true }));
    });
    xml.end();
  }

  /** Hands over the bytes of an entry piece by piece. */
  async readBytes(name: string, take: (piece: Buffer) => void): Promise<void> {
    await this.#unpack(name, LIMITS.entryBytes, (chunk) =>
      take(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)),
    );
  }

  /** Opens an archive inside this one. */
  async openInner(name: string): Promise<Archive> {
    const chunks: Uint8Array[] = [];
    await this.#unpack(name, LIMITS.bufferedBytes, (chunk) => void chunks.push(chunk));
    return Archive.open(bufferSource(Buffer.concat(chunks)), this.#budget);
  }

  #entry(name: string): zip.FileEntry {
    const entry = this.#entries.get(name.toLowerCase());
    if (!entry) throw damaged(`${printable(name)} is missing`);
    return entry;
  }

  // Classic encryption checks one byte an entry, so one wrong password in 256 passes: ask every entry.
  async #opens(entries: readonly zip.FileEntry[], key: ZipKey): Promise<boolean> {
    for (const entry of entries) {
      try {
        await entry.getData(new WritableStream(), { ...key, checkPasswordOnly: true });
      } catch (error) {
        if (messageOf(error) === zip.ERR_INVALID_PASSWORD) return false;
        throw asDamage(error, `${printable(entry.filename)} cannot be decrypted`);
      }
    }
    return true;
  }

  async #unpack(name: string, most: number, take: (chunk: Uint8Array) => void): Promise<void> {
    const entry = this.#entry(name);
    const { uncompressedSize: size, compressedSize } = entry;
    const shown = printable(entry.filename);
    if (size > most) throw tooLarge(`${shown} unpacks to more than ${mebibytes(most)}`);
    if (size > LIMITS.ratioFromBytes && size > compressedSize * LIMITS.ratio) {
      throw tooLarge(`${shown} unpacks to more than ${LIMITS.ratio} times its size`);
    }
    this.expect([name]);
    this.#budget.bytes -= size;
    let received = 0;
    const write = (chunk: Uint8Array): void => {
      received += chunk.length;
      if (received > size) throw damaged(`${shown} is longer than the archive says`);
      take(chunk);
    };
    try {
      if (entry.compressionMethod === DEFLATE && Math.max(size, compressedSize) <= AT_ONCE_BYTES) {
        const bytes = await inflateAtOnce(entry, this.#key);
        for (let at = 0; at < size; at += PIECE_BYTES) {
          take(bytes.subarray(at, at + PIECE_BYTES));
          await setImmediate();
        }
      } else await entry.getData(new WritableStream({ write }), this.#key);
    } catch (error) {
      throw asDamage(error, `${shown} cannot be unpacked`);
    }
  }
}
