// The compiler's view of the registry: the same look-up as at run time, over the same rows.
import type { BuiltIn } from './catalog';
import type { Row } from './catalog/main-type';
import type { Codec } from './codecs/codec';

type Mains = { [Main in keyof BuiltIn as `${Main}`]: ReturnType<BuiltIn[Main]> };
type Rows = { [Main in keyof Mains]: Mains[Main]['subtypes'][keyof Mains[Main]['subtypes']] }[keyof Mains];
type Names = { [R in Extract<Rows, Row> as Lowercase<R[0]>]: R[1] };

type Listed = {
  [Main in keyof Mains]: Main | `${Main}.${keyof Mains[Main]['subtypes'] & (string | number)}`;
}[keyof Mains];

/**
 * Any text, for which an editor suggests the built-in ids. A type parameter for an id takes this as its default,
 * because with `string` as the default nothing is suggested.
 */
export type DptText = Listed | `DPT${Listed}` | (string & {});

/** `9`, `9.001`, `'9.001'`, `'DPT9.001'`, `'DPST-9-1'`, `'DPT-9'`, or a name such as `'DPT_Value_Temp'`. */
export type DptId = DptText | number;

type Unpadded<Digits> = Digits extends `0${infer Rest extends `${number}`}` ? Unpadded<Rest> : Digits;

/** The first of the `Subs` that is listed, else the main type. */
type Numbered<Main, Subs = []> = Main extends keyof Mains
  ? Subs extends [infer Sub extends string | number, ...infer Others]
    ? Sub extends keyof Mains[Main]['subtypes']
      ? Extract<Mains[Main]['subtypes'][Sub], Row>[1]
      : Numbered<Main, Others>
    : Mains[Main]['codec']
  : Codec;

type Padded<Sub> = Sub extends string ? [Sub, `0${Sub}`, `00${Sub}`] : [];

type Dotted<Id> = Id extends `${infer Main}.${infer Sub}` | `${infer Main}-${infer Sub}`
  ? Numbered<Unpadded<Main>, Padded<Unpadded<Sub>>>
  : Numbered<Unpadded<Id>>;

type Spelled<Id> = Id extends keyof Names
  ? Names[Id]
  : Id extends `dpt${'_' | '-' | ' '}${infer Rest}` | `dpst-${infer Rest}`
    ? Spelled<Rest>
    : Dotted<Id extends `dpt${infer Rest}` ? Rest : Id>;

type CodecOf<Id> = string extends Id
  ? Codec
  : number extends Id
    ? Codec
    : Id extends string
      ? Spelled<Lowercase<Id>>
      : Id extends number
        ? `${Id}` extends `${infer Main}.${infer Sub}`
          ? Numbered<Main, [Sub, `${Sub}0`, `${Sub}00`, `${Sub}000`]>
          : Numbered<`${Id}`>
        : Codec;

type ValueOf<C> = C extends { parse(text: string): infer Value } ? Value : unknown;
type InputOf<C> = C extends Codec<unknown, infer Input> ? Input : unknown;
type FieldsOf<C> =
  C extends Codec<infer Value, unknown, infer Fields> ? (unknown extends Fields ? Value : Fields) : unknown;

/** What decoding gives, apart from the null of "no value". `unknown` if the id is not known to the compiler. */
export type DptValue<Id> = ValueOf<CodecOf<Id>>;

/** What encoding takes. */
export type DptInput<Id> = InputOf<CodecOf<Id>>;

/** What `dpt.fields` gives. */
export type DptFields<Id> = FieldsOf<CodecOf<Id>>;
