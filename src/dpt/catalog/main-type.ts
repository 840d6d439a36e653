import type { Codec } from '../codecs/codec';

/** The standard's name without `DPT_`, the codec, and words for a menu where the name does not do. */
export type Row = readonly [name: string, codec: Codec, description?: string];

export interface MainType {
  readonly description: string;
  /** Serves when no subtype is named, or one that is not listed. */
  readonly codec: Codec;
  /** By number, of three digits at least. */
  readonly subtypes: Readonly<Record<string, Row>>;
}

/** Main types by number. Each is built when it is first asked for. */
export type Catalog = Readonly<Record<number, () => MainType>>;

export function mainType<Main extends Codec, const Subtypes extends MainType['subtypes']>(
  description: string,
  codec: Main,
  subtypes: Subtypes,
): { description: string; codec: Main; subtypes: Subtypes } {
  return { description, codec, subtypes };
}

/** A main type with one subtype, whose layout it shares. */
export function single<Main extends Codec, Sub extends string, Name extends string>(
  sub: Sub,
  name: Name,
  description: string,
  codec: Main,
): { description: string; codec: Main; subtypes: Record<Sub, readonly [Name, Main, string]> } {
  const subtypes = { [sub]: [name, codec, description] as const } as Record<
    Sub,
    readonly [Name, Main, string]
  >;
  return { description, codec, subtypes };
}
