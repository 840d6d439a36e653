import { orRefusal } from '../../common/errors';
import { show } from '../../common/text';
import { describeDevice } from '../../devices/kinds';
import { parseGroupAddress } from '../../frames/address';
import type { AddressDirectory } from '../../frames/directory';
import { describeChecked, numberOf, type Path } from '../check';
import type { PlannedDevice } from '../plan';

/** Something that would keep a device from being loaded. */
export interface Fault {
  /** From the device. */
  readonly path: Path;
  readonly cause: string;
  /** An address book would mend it, and none was given. */
  readonly needsBook: boolean;
}

/** What a connection without a project knows. */
const NO_BOOK = { resolve: parseGroupAddress, get: () => undefined } as unknown as AddressDirectory;

/** Slips of the keyboard that turn an address into a name. */
const SLIPS: readonly (readonly [RegExp, string])[] = [
  [/^[“”„‘’‚«»`´]+[\d/]+[“”„‘’‚«»`´]+$/, 'take away the curly quotes'],
  [
    /^\d+(\/\d+){1,2}([,; ]+\d+(\/\d+){1,2})+[,;]?$|^\d+(\/\d+){2}[,;]$/,
    'a list needs brackets and commas, as in [0/0/1, 0/0/2]',
  ],
  [/^[\dlIoO]{1,2}\/[\dlIoO]\/[\dlIoO]{1,3}$/, 'it has a letter in place of a digit'],
];

function pathTo(wanted: string, value: unknown): Path | undefined {
  if (typeof value !== 'object' || value === null) return value === wanted ? [] : undefined;
  for (const [key, inner] of Object.entries(value)) {
    const rest = pathTo(wanted, inner);
    if (rest) return [Array.isArray(value) ? Number(key) : key, ...rest];
  }
  return undefined;
}

/** What loading would refuse in a device that has the right form: names that lead nowhere, and missing or wrong types. */
export function faultsOf({ kind, options }: PlannedDevice, book?: AddressDirectory): Fault[] {
  const addresses = new Set(describeChecked(kind, options).addresses.map(({ address }) => address));
  const faults = [...addresses].flatMap((name): Fault[] => {
    if (numberOf(name) !== undefined) return [];
    const refusal = book && orRefusal(() => void book.resolve(name));
    if (book && !refusal) return [];
    const path = ['options', ...(pathTo(name, options) ?? [])];
    const slip = SLIPS.find(([pattern]) => pattern.test(name))?.[1];
    if (slip) return [{ path, cause: `${show(name)} is no group address: ${slip}`, needsBook: false }];
    return [
      {
        path,
        cause: refusal?.message ?? `${show(name)} is a name, and loads only with a project that has it`,
        needsBook: !book,
      },
    ];
  });
  if (faults.length > 0) return faults;
  const refusal = orRefusal(() => void describeDevice(kind, options, book ?? NO_BOOK));
  return refusal
    ? [{ path: ['options'], cause: refusal.message, needsBook: !book && refusal.code === 'DPT_REQUIRED' }]
    : [];
}
