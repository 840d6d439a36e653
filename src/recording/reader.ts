import { createReadStream } from 'node:fs';
import { KnxError, reasonOf } from '../common/errors';
import { show } from '../common/text';
import type { CemiMessage } from '../connection/cemi';
import { isSecureApdu } from '../frames/apdu';
import { SECURE_OVERHEAD } from '../frames/bus-load';
import { dataFrameOf } from './decode';
import { DECRYPTED_COMMENT, ROOT, VERSION, VERSION_COMMENT } from './format';
import { attributesOf, Scanner, type Markup } from './scanner';

/** The path of a file, or its bytes as they come, such as `process.stdin`. */
export type RecordingSource = string | AsyncIterable<Uint8Array>;

/** Why a row was skipped. */
export interface RecordingWarning {
  /** Counted from 1. */
  readonly line: number;
  readonly message: string;
}

/** The messages of a recording, in the order of the file. Each loop over it reads the source anew. */
export interface Recording extends AsyncIterable<CemiMessage> {
  /** How many rows could not be read so far. */
  readonly skipped: number;
  /** The reasons for the first ten of them. */
  readonly warnings: readonly RecordingWarning[];
}

const MOST_WARNINGS = 10;
/** The root element must begin within so many characters. */
const LONGEST_PROLOG = 1024 * 1024;
const SLICE = 64 * 1024;

const TIMESTAMP = /^(\d{4}-\d\d-(\d\d))[T ](\d\d:\d\d:\d\d)(?:[.,](\d+))?(Z|[+-]\d\d:\d\d)?$/;
// Gira's data loggers mark local time as UTC, and say so in this comment.
const OFFSET_COMMENT = /^\s*timezone offset ([+-]\d\d:\d\d) hour/;

function timeOf(text: string, meaningOfZ: string): Date | undefined {
  const [, date, day, clock, fraction = '', zone = ''] = TIMESTAMP.exec(text) ?? [];
  // Date would take 30 February for a day in March.
  if (!date || (Number(day) > 28 && new Date(date).getUTCDate() !== Number(day))) return undefined;
  const time = new Date(
    `${date}T${clock}.${fraction.padEnd(3, '0').slice(0, 3)}${zone === 'Z' ? meaningOfZ : zone}`,
  );
  return Number.isNaN(time.getTime()) ? undefined : time;
}

function bytesOf(text: string | undefined): Buffer | undefined {
  return text !== undefined && /^(?:[\da-f]{2})+$/i.test(text) ? Buffer.from(text, 'hex') : undefined;
}

/**
 * The plain TPDU in ETS's `DecryptedData`. That may be the whole message or the TPDU alone, so it is taken only
 * where it has exactly the length of the encrypted part.
 */
function decryptedByEts(cemi: Buffer, bytes: Buffer | undefined): Buffer | undefined {
  const secured = bytes && dataFrameOf(cemi);
  if (!secured || !isSecureApdu(secured.tpdu)) return undefined;
  const length = secured.tpdu.length - SECURE_OVERHEAD;
  if (bytes.length === length) return bytes;
  const plain = dataFrameOf(bytes);
  const fits = plain?.source === secured.source && plain.destination === secured.destination;
  return fits && plain.tpdu.length === length ? plain.tpdu : undefined;
}

/** Only ASCII matters in a recording, so UTF-8 serves for every encoding but UTF-16. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff || second === 0) return 'utf-16le';
  return first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
}

class Reader implements Recording {
  skipped = 0;
  warnings: RecordingWarning[] = [];
  readonly #source: RecordingSource;
  readonly #name: string;

  constructor(source: RecordingSource) {
    this.#source = source;
    this.#name = typeof source === 'string' ? source : 'the input';
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<CemiMessage> {
    this.skipped = 0;
    this.warnings = [];
    const scanner = new Scanner();
    let prolog: number | undefined = 0;
    let meaningOfZ = 'Z';
    let decrypted: Buffer | undefined;

    for await (const [text, last] of this.#text()) {
      for (const markup of scanner.scan(text, last)) {
        if (markup.kind === 'doctype') throw this.#notARecording('it has a DOCTYPE, which ETS never writes');
        if (markup.kind === 'comment') {
          this.#checkVersion(markup.text);
          meaningOfZ = OFFSET_COMMENT.exec(markup.text)?.[1] ?? meaningOfZ;
          decrypted = bytesOf(DECRYPTED_COMMENT.exec(markup.text)?.[1]);
          continue;
        }
        if (prolog !== undefined && markup.name !== ROOT) throw this.#notARecording();
        prolog = undefined;
        const result = messageIn(markup, meaningOfZ, decrypted);
        decrypted = undefined;
        if (typeof result === 'string') this.#skip(scanner.line, result);
        else if (result) yield result;
      }
      if (last && prolog === 0) throw this.#notARecording('it is empty');
      if (prolog !== undefined && (last || (prolog += text.length) > LONGEST_PROLOG))
        throw this.#notARecording();
    }
  }

  async *#text(): AsyncGenerator<[text: string, last: boolean]> {
    const source = this.#source;
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    let start = Buffer.alloc(0);
    try {
      for await (const chunk of typeof source === 'string' ? createReadStream(source) : source) {
        let bytes: Uint8Array = typeof chunk === 'string' ? Buffer.from(chunk) : (chunk as Uint8Array);
        if (!decoder) {
          bytes = start = Buffer.concat([start, bytes]);
          if (start.length < 2) continue;
          decoder = new TextDecoder(encodingOf(start));
        }
        for (let at = 0; at < bytes.length; at += SLICE)
          yield [decoder.decode(bytes.subarray(at, at + SLICE), { stream: true }), false];
      }
    } catch (cause) {
      const why = reasonOf(cause, { ENOENT: 'there is no such file' });
      throw new KnxError('FILE_UNREADABLE', `cannot read ${this.#name}: ${why}`, { cause });
    }
    yield ['', true];
  }

  #checkVersion(comment: string): void {
    const version = Number(VERSION_COMMENT.exec(comment)?.[1] ?? VERSION);
    if (version <= VERSION) return;
    throw new KnxError(
      'UNSUPPORTED_VERSION',
      `${this.#name} is a recording of version ${version}: update knxwire`,
    );
  }

  #skip(line: number, message: string): void {
    if (++this.skipped <= MOST_WARNINGS) this.warnings.push({ line, message });
  }

  #notARecording(why = `it does not begin with <${ROOT}>`): KnxError {
    return new KnxError('NOT_AN_ETS_FILE', `${this.#name} is no recording of telegrams: ${why}`);
  }
}

/** The message of a row, or why it has none; `undefined` for any other element. */
function messageIn(
  markup: Extract<Markup, { name: string }>,
  meaningOfZ: string,
  decryptedByUs: Buffer | undefined,
): CemiMessage | string | undefined {
  if (markup.kind === 'broken') return 'the row is cut short or damaged';
  if (markup.name !== 'Telegram') return undefined;
  const attributes = attributesOf(markup.attributes);
  const wrong = (name: string, expected: string): string =>
    attributes.has(name) ? `${name} is ${show(attributes.get(name))}, not ${expected}` : `${name} is missing`;
  if ((attributes.get('FrameFormat') ?? 'CommonEmi') !== 'CommonEmi')
    return wrong('FrameFormat', 'CommonEmi');
  const time = timeOf(attributes.get('Timestamp') ?? '', meaningOfZ);
  if (!time) return wrong('Timestamp', 'a time such as 2025-03-01T18:30:00Z');
  const cemi = bytesOf(attributes.get('RawData'));
  if (!cemi) return wrong('RawData', 'bytes in hex');
  const decrypted = decryptedByUs ?? decryptedByEts(cemi, bytesOf(attributes.get('DecryptedData')));
  return decrypted ? { time, cemi, decrypted } : { time, cemi };
}

/**
 * Reads a recording of knxwire or of ETS as a stream. Rows that cannot be read are counted and skipped. The loop
 * fails with `FILE_UNREADABLE`, `NOT_AN_ETS_FILE` or `UNSUPPORTED_VERSION`.
 */
export function readRecording(source: RecordingSource): Recording {
  const stream = typeof source === 'object' && source !== null && Symbol.asyncIterator in source;
  if (stream || (typeof source === 'string' && source !== '')) return new Reader(source);
  throw new KnxError('INVALID_ARGUMENT', `a recording is a path or a stream, not ${show(source)}`);
}
