import { types } from 'node:util';
import { type ErrorDetails, KnxError } from '../common/errors';
import { hex, plural, printable, show } from '../common/text';
import { type Codec, invalid, MAX_PAYLOAD_BYTES, NO_VALUE, Misfit } from './codecs/codec';
import type { DatapointType, DptInfo, DptOptions } from './types';

/** Far more than the text of any value; it bounds the work that `parse` does. */
const MAX_TEXT_LENGTH = 4096;

export const isBytes = (value: unknown): value is Uint8Array =>
  value instanceof Uint8Array || types.isUint8Array(value);

export function checkLength(codec: Pick<Codec, 'bits' | 'variableLength'>, bytes: unknown): void {
  if (!isBytes(bytes)) throw invalid('expected a Buffer or a Uint8Array');
  const least = Math.ceil(codec.bits / 8);
  const most = codec.variableLength ? MAX_PAYLOAD_BYTES : least;
  if (bytes.length >= least && bytes.length <= most) return;
  const expected = `${least === most ? '' : `${least} to `}${plural(most, 'byte')}`;
  throw new Misfit('INVALID_LENGTH', `expected ${expected}, not ${bytes.length}`);
}

/** The facts about a type, without its methods. */
export function infoOf(type: DptInfo): DptInfo {
  const { id, main, name, description, kind, bits, variableLength, unit, min, max, step, labels, fields } =
    type;
  return { id, main, name, description, kind, bits, variableLength, unit, min, max, step, labels, fields };
}

/** Gives a codec its name, checks what every codec would have to, and words its errors. */
export function createType(id: string, name: string, description: string, codec: Codec): DatapointType {
  function explain(error: unknown, action: string, details: ErrorDetails, hint = ''): unknown {
    if (!(error instanceof Misfit)) return error;
    return new KnxError(error.code, printable(`DPT ${id} cannot ${action}: ${error.message}${hint}`), {
      cause: error.cause,
      details: { dpt: id, ...details, ...error.details },
    });
  }

  /** People write 'comfort' or '30%' where a program has to pass a number. */
  function hintFor(value: unknown, options: DptOptions | undefined): string {
    if (typeof value !== 'string' || value.length > MAX_TEXT_LENGTH) return '';
    try {
      return `; pass ${show(codec.parse(value, options))}, or read text with dpt.parse('${id}', ${show(value)})`;
    } catch {
      return '';
    }
  }

  function explainBytes(error: unknown, bytes: unknown): unknown {
    if (!isBytes(bytes)) return explain(error, `decode ${show(bytes)}`, {});
    const shown = bytes.length > 16 ? `${hex(bytes.subarray(0, 16))} ...` : hex(bytes);
    return explain(error, `decode ${shown || 'an empty payload'}`, { bytes: Buffer.from(bytes) });
  }

  const { unit, fields, variableLength = false } = codec;
  const main = parseInt(id, 10);
  return {
    ...infoOf({ ...codec, id, main, name, description, unit, variableLength, fields: Object.freeze(fields) }),
    encode(value, options, altered) {
      try {
        return codec.encode(value, options, altered);
      } catch (error) {
        throw explain(error, `encode ${show(value)}`, { value }, hintFor(value, options));
      }
    },
    decode(bytes, options) {
      try {
        checkLength(codec, bytes);
        return codec.decode(bytes, options);
      } catch (error) {
        throw explainBytes(error, bytes);
      }
    },
    decodeFields(bytes) {
      if (!codec.decodeFields) throw new KnxError('INVALID_ARGUMENT', `DPT ${id} has no fields`);
      try {
        checkLength(codec, bytes);
        return codec.decodeFields(bytes);
      } catch (error) {
        throw explainBytes(error, bytes);
      }
    },
    format(value, options) {
      try {
        return value === null ? NO_VALUE : codec.format(value, options);
      } catch (error) {
        throw explain(error, `format ${show(value)}`, { value });
      }
    },
    parse(text, options) {
      try {
        if (typeof text !== 'string') throw invalid('expected a string');
        if (text.length > MAX_TEXT_LENGTH) throw invalid(`it is longer than ${MAX_TEXT_LENGTH} characters`);
        return codec.parse(text, options);
      } catch (error) {
        throw explain(error, `read ${show(text)}`, { text });
      }
    },
  };
}

/** Text for a value that was decoded from `bytes`. A Date would add a weekday or a date that they do not have. */
export function formatDecoded(
  type: DatapointType,
  value: unknown,
  bytes: Uint8Array,
  options?: DptOptions,
): string {
  return type.format(
    type.kind === 'time' || type.kind === 'datetime' ? type.decodeFields(bytes) : value,
    options,
  );
}
