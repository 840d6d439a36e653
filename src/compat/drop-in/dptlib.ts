// `knx/src/dptlib` of the drop-in package. Programs decode without a `try`, so bytes from the bus never throw here.
import { KnxError } from '../../common/errors';
import { Log } from '../../common/log';
import { type DptId, type ResolvedDpt, resolveDpt } from '../../dpt';
import strict from '../dptlib';

/** A value outside its subtype's range, or without a label, is still what the sender meant. */
function decodeAsMainType(bytes: Uint8Array, { id, subtypeid }: ResolvedDpt): unknown {
  if (subtypeid === undefined) return undefined;
  try {
    const [main, sub] = [resolveDpt(id), resolveDpt(`${id}.${subtypeid}`)];
    // A scaled subtype, such as 5.001, has other numbers than its main type.
    return (main.step ?? 1) === (sub.step ?? 1) ? main.decode(bytes) : undefined;
  } catch {
    return undefined;
  }
}

function decodeGently(decode: () => unknown, bytes: Uint8Array, resolved: ResolvedDpt): unknown {
  try {
    return decode();
  } catch (error) {
    // `knx` also throws when it is given no type.
    if (!(error instanceof KnxError) || error.code === 'UNKNOWN_DPT') throw error;
    const value = decodeAsMainType(bytes, resolved);
    if (value === undefined) Log.get().warn(error.message);
    return value;
  }
}

function gentle(resolved: ResolvedDpt): ResolvedDpt {
  const decode = resolved.fromBuffer;
  if (decode) resolved.fromBuffer = (bytes) => decodeGently(() => decode(bytes), bytes, resolved);
  return resolved;
}

const dptlib: typeof strict = {
  ...strict,
  resolve: (id: DptId) => gentle(strict.resolve(id)),
  fromBuffer: (bytes, resolved) => decodeGently(() => strict.fromBuffer(bytes, resolved), bytes, resolved),
};
for (const member of Object.values(dptlib)) if (typeof member === 'object') gentle(member);

export * from '../dptlib-members';
export type { DptBasetype, DptSubtype, ResolvedDpt } from '../../dpt';
export const { resolve, fromBuffer } = dptlib;
export default dptlib;
