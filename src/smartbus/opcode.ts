// What a row of the opcode table says.
import { Codec, type Decoded, type Encodable, type Layout } from './layout';

/** How a reply shows which request it answers. */
interface Pairing<Name> {
  /** The one-byte fields with which both payloads begin: the channel, area or switch in question. */
  about?: readonly Name[];
  /** A value that a successful reply repeats. */
  echo?: Name;
}

export interface Opcode<Data = unknown, Input = unknown, Reply = number | undefined> {
  /** `reads` and `sets` are requests; only `sets` changes anything. */
  readonly role: 'reads' | 'sets' | 'reply' | 'notice';
  readonly purpose: string;
  readonly reply: Reply;
  /** @internal */
  readonly codec: Codec | undefined;
  /** @internal */
  readonly pairing: Pairing<string>;
  /** Never set: it carries the types. */
  readonly types?: { data: Data; input: Input };
}

type Row<L, Reply> = L extends Layout
  ? Opcode<Decoded<L>, Encodable<L>, Reply>
  : Opcode<undefined, never, Reply>;

function row(
  role: Opcode['role'],
  purpose: string,
  reply?: number,
  layout?: Layout,
  pairing: Pairing<string> = {},
): Opcode {
  return { role, purpose, reply, codec: layout && new Codec(layout), pairing };
}

const request =
  (role: 'reads' | 'sets') =>
  <Reply extends number, L extends Layout | undefined = undefined>(
    purpose: string,
    reply: Reply,
    layout?: L,
    pairing?: Pairing<keyof L & string>,
  ): Row<L, Reply> =>
    row(role, purpose, reply, layout, pairing) as Row<L, Reply>;

export const reads = request('reads');
export const sets = request('sets');

export function reply<L extends Layout>(layout: L): Row<L, undefined> {
  return row('reply', 'Reply', undefined, layout) as Row<L, undefined>;
}

/** What a device sends unasked. */
export function notice<L extends Layout>(purpose: string, layout: L): Row<L, undefined> {
  return row('notice', purpose, undefined, layout) as Row<L, undefined>;
}
