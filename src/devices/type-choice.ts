import { KnxError } from '../common/errors';
import { atOption, type OptionPath } from '../common/options';
import { resolveDpt, type DatapointType, type DptId } from '../dpt';
import type { Wiring } from './table';

/** An address with the type that the address book gives it: `null` for an entry without one. */
export interface Listed {
  readonly address: string;
  readonly dpt: string | null | undefined;
}

/** The part's type that stands for `id`. A main type stands for its subtypes; those of DPT 1 differ only in words. */
export function fittingType({ types, alike }: Wiring, id: DptId): DptId | undefined {
  if (types.length === 0) return id;
  const type = resolveDpt(id);
  if (alike?.includes(type.main)) return types[0];
  const loose = ({ id: name, main }: DatapointType): boolean => main === 1 || name === `${main}`;
  return types.find((listed) => {
    const candidate = resolveDpt(listed);
    return candidate === type || (candidate.main === type.main && (loose(type) || loose(candidate)));
  });
}

/** The one type that the address book gives the addresses of a part. A main type alone counts last. */
export function listedType(
  wiring: Wiring,
  called: string,
  found: readonly (Listed & { readonly path: OptionPath })[],
): DptId | undefined {
  const typed = found.flatMap(({ address, dpt, path }) =>
    dpt ? { address, dpt, path, bare: !dpt.includes('.') } : [],
  );
  let chosen: DptId | undefined;
  for (const { address, dpt, path, bare } of typed.sort((a, b) => Number(a.bare) - Number(b.bare))) {
    if (chosen !== undefined && bare && resolveDpt(chosen).main === Number(dpt)) continue;
    const fitting = atOption(path, () => fittingType(wiring, dpt));
    if (fitting === undefined || (chosen !== undefined && chosen !== fitting)) {
      throw new KnxError(
        'INVALID_OPTION',
        `${called} needs DPT ${chosen ?? wiring.types.join(' or ')}, but the address book has ${dpt} for ${address}`,
        { details: { path } },
      );
    }
    chosen = fitting;
  }
  return chosen;
}
