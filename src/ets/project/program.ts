import { printable } from '../../common/text';
import { damaged } from '../errors';
import { LIMITS, tooLarge } from '../limits';
import type { Attributes } from '../xml';
import type { Archive } from './archive';
import { label, objectAttributes, semanticsOf } from './attributes';
import { type ObjectInstance, withoutProgram } from './installation';

/** What a product says about a communication object, as written: `DPST-1-1`, `1 Bit`. */
export interface ObjectDefinition {
  readonly dpt: string | undefined;
  readonly size: string | undefined;
  readonly attributes: Attributes;
}

export interface ChannelDefinition {
  readonly text: string;
  readonly semantics: readonly string[];
}

/** The wanted parts of an application program, by `definitionId`. */
export interface Program {
  readonly objects: ReadonlyMap<string, ObjectDefinition>;
  readonly channels: ReadonlyMap<string, ChannelDefinition>;
}

const TAG = /<(ComObject|ComObjectRef|Channel)(?:\s+[\w:]+\s*=\s*(?:"[^"<]*"|'[^'<]*')){1,99}(?=\s*\/?>)/g;
const ID = /\sId\s*=\s*(["'])(.*?)\1/;
/** A longer tag is not joined across two pieces of the file. Real ones have a few hundred characters. */
const TAG_LENGTH = 64 * 1024;

/** The id that an object or a channel has in its program: without the program's own id, and without instances of modules. */
export function definitionId(refId: string): string {
  const parts = withoutProgram(refId)
    .split('_')
    .filter((part) => !/^MI?-/.test(part));
  // A submodule is named once for its instance and once more for the object.
  return parts.filter((part, index) => part !== parts[index - 1]).join('_');
}

/**
 * Gives each opening tag of an object or a channel, with its id. They stand among megabytes of parameters and
 * dialogue pages, which would take seconds to parse, so they are cut out of the text. A tag has one character
 * for each byte: only those that are wanted get decoded.
 */
async function scanTags(
  archive: Archive,
  file: string,
  take: (name: string, id: string, tag: string) => void,
): Promise<void> {
  let carried = '';
  await archive.readBytes(file, (piece) => {
    const text = carried + piece.toString('latin1');
    // The last tag may go on in the next piece.
    const last = text.lastIndexOf('<');
    carried = last >= 0 && text.length - last < TAG_LENGTH ? text.slice(last) : '';
    for (const [tag, name] of text.matchAll(TAG)) take(name!, ID.exec(tag)?.[2] ?? '', tag);
  });
  if (!/^<\/[\w:]*KNX\s*>/.test(carried)) throw damaged(`${printable(file)}: the XML ends too early`);
}

/** Reads the definitions of the given objects, and of their channels. */
export async function readProgram(
  archive: Archive,
  file: string,
  instances: readonly ObjectInstance[],
): Promise<Program> {
  const wanted = new Set(instances.map(({ refId }) => definitionId(refId)));
  // A quick first test, for programs with tens of thousands of references.
  const ending = (id: string): string => id.slice(id.lastIndexOf('_') + 1);
  const endings = new Set([...wanted].map(ending));
  const wantedChannels = new Set(instances.flatMap(({ channel }) => (channel ? definitionId(channel) : [])));
  const objects = new Map<string, ObjectDefinition>();
  const channels = new Map<string, ChannelDefinition>();
  const baseTags = new Map<string, string>();

  let parsed: Attributes = {};
  const xml = archive.xmlReader(file, { open: (_name, attributes) => (parsed = attributes) });
  xml.write('<Program>');
  const parse = (tag = '<None'): Attributes => {
    xml.write(`${Buffer.from(tag, 'latin1').toString()}/>`);
    return parsed;
  };

  await scanTags(archive, file, (name, id, tag) => {
    if (name === 'ComObject') {
      if (baseTags.set(id, tag).size > LIMITS.items)
        throw tooLarge(`more than ${LIMITS.items} objects in one product`);
    } else if (name === 'ComObjectRef' && endings.has(ending(id)) && wanted.has(definitionId(id))) {
      const reference = parse(tag);
      const base = parse(baseTags.get(reference.RefId ?? ''));
      const size = reference.ObjectSize ?? base.ObjectSize;
      objects.set(definitionId(id), {
        // A reference that changes the size leaves the base object's type behind.
        dpt: reference.DatapointType ?? (size === base.ObjectSize ? base.DatapointType : undefined),
        size,
        attributes: { ...objectAttributes(base), ...objectAttributes(reference) },
      });
    } else if (name === 'Channel' && wantedChannels.has(definitionId(id))) {
      const { Text, Name, Semantics } = parse(tag);
      channels.set(definitionId(id), { text: label(Text || Name), semantics: semanticsOf(Semantics) });
    }
  });
  return { objects, channels };
}
