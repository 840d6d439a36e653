import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { type DptId, legacyView, type ResolvedDpt, resolveDpt } from '../dpt';

// One by one, so that `import { DPT9 }` finds them.
/** @deprecated Use `dpt.describe`. */
export const DPT1 = legacyView(1);
/** @deprecated Use `dpt.describe`. */
export const DPT2 = legacyView(2);
/** @deprecated Use `dpt.describe`. */
export const DPT3 = legacyView(3);
/** @deprecated Use `dpt.describe`. */
export const DPT4 = legacyView(4);
/** @deprecated Use `dpt.describe`. */
export const DPT5 = legacyView(5);
/** @deprecated Use `dpt.describe`. */
export const DPT6 = legacyView(6);
/** @deprecated Use `dpt.describe`. */
export const DPT7 = legacyView(7);
/** @deprecated Use `dpt.describe`. */
export const DPT8 = legacyView(8);
/** @deprecated Use `dpt.describe`. */
export const DPT9 = legacyView(9);
/** @deprecated Use `dpt.describe`. */
export const DPT10 = legacyView(10);
/** @deprecated Use `dpt.describe`. */
export const DPT11 = legacyView(11);
/** @deprecated Use `dpt.describe`. */
export const DPT12 = legacyView(12);
/** @deprecated Use `dpt.describe`. */
export const DPT13 = legacyView(13);
/** @deprecated Use `dpt.describe`. */
export const DPT14 = legacyView(14);
/** @deprecated Use `dpt.describe`. */
export const DPT15 = legacyView(15);
/** @deprecated Use `dpt.describe`. */
export const DPT16 = legacyView(16);
/** @deprecated Use `dpt.describe`. */
export const DPT17 = legacyView(17);
/** @deprecated Use `dpt.describe`. */
export const DPT18 = legacyView(18);
/** @deprecated Use `dpt.describe`. */
export const DPT19 = legacyView(19);
/** @deprecated Use `dpt.describe`. */
export const DPT20 = legacyView(20);
/** @deprecated Use `dpt.describe`. */
export const DPT21 = legacyView(21);
/** @deprecated Use `dpt.describe`. */
export const DPT22 = legacyView(22);
/** @deprecated Use `dpt.describe`. */
export const DPT23 = legacyView(23);
/** @deprecated Use `dpt.describe`. */
export const DPT24 = legacyView(24);
/** @deprecated Use `dpt.describe`. */
export const DPT25 = legacyView(25);
/** @deprecated Use `dpt.describe`. */
export const DPT26 = legacyView(26);
/** @deprecated Use `dpt.describe`. */
export const DPT27 = legacyView(27);
/** @deprecated Use `dpt.describe`. */
export const DPT28 = legacyView(28);
/** @deprecated Use `dpt.describe`. */
export const DPT29 = legacyView(29);
/** @deprecated Use `dpt.describe`. */
export const DPT30 = legacyView(30);
/** @deprecated Use `dpt.describe`. */
export const DPT206 = legacyView(206);
/** @deprecated Use `dpt.describe`. */
export const DPT207 = legacyView(207);
/** @deprecated Use `dpt.describe`. */
export const DPT213 = legacyView(213);
/** @deprecated Use `dpt.describe`. */
export const DPT217 = legacyView(217);
/** @deprecated Use `dpt.describe`. */
export const DPT219 = legacyView(219);
/** @deprecated Use `dpt.describe`. */
export const DPT222 = legacyView(222);
/** @deprecated Use `dpt.describe`. */
export const DPT225 = legacyView(225);
/** @deprecated Use `dpt.describe`. */
export const DPT229 = legacyView(229);
/** @deprecated Use `dpt.describe`. */
export const DPT230 = legacyView(230);
/** @deprecated Use `dpt.describe`. */
export const DPT232 = legacyView(232);
/** @deprecated Use `dpt.describe`. */
export const DPT234 = legacyView(234);
/** @deprecated Use `dpt.describe`. */
export const DPT235 = legacyView(235);
/** @deprecated Use `dpt.describe`. */
export const DPT236 = legacyView(236);
/** @deprecated Use `dpt.describe`. */
export const DPT237 = legacyView(237);
/** @deprecated Use `dpt.describe`. */
export const DPT238 = legacyView(238);
/** @deprecated Use `dpt.describe`. */
export const DPT240 = legacyView(240);
/** @deprecated Use `dpt.describe`. */
export const DPT241 = legacyView(241);
/** @deprecated Use `dpt.describe`. */
export const DPT242 = legacyView(242);
/** @deprecated Use `dpt.describe`. */
export const DPT243 = legacyView(243);
/** @deprecated Use `dpt.describe`. */
export const DPT244 = legacyView(244);
/** @deprecated Use `dpt.describe`. */
export const DPT245 = legacyView(245);
/** @deprecated Use `dpt.describe`. */
export const DPT246 = legacyView(246);
/** @deprecated Use `dpt.describe`. */
export const DPT249 = legacyView(249);
/** @deprecated Use `dpt.describe`. */
export const DPT250 = legacyView(250);
/** @deprecated Use `dpt.describe`. */
export const DPT251 = legacyView(251);
/** @deprecated Use `dpt.describe`. */
export const DPT252 = legacyView(252);
/** @deprecated Use `dpt.describe`. */
export const DPT253 = legacyView(253);
/** @deprecated Use `dpt.describe`. */
export const DPT254 = legacyView(254);
/** @deprecated Use `dpt.describe`. */
export const DPT255 = legacyView(255);
/** @deprecated Use `dpt.describe`. */
export const DPT275 = legacyView(275);
/** @deprecated Use `dpt.describe`. */
export const DPT285 = legacyView(285);

export interface Apdu {
  data?: Buffer;
  bitlength?: number;
}

/**
 * Describes a type, such as `'DPT9.001'`. The result is a copy, which the caller may change.
 * @deprecated Use `dpt.describe`.
 */
export function resolve(id: DptId): ResolvedDpt {
  return legacyView(id);
}

/**
 * Sets `data` and `bitlength`; leaves `apdu` as it was if the value is refused.
 * @deprecated Use `dpt.encode`.
 */
export function populateAPDU<Target extends Apdu>(
  value: unknown,
  apdu: Target,
  id?: DptId | null,
): Target & Required<Apdu> {
  if (typeof apdu !== 'object' || apdu === null)
    throw new KnxError('INVALID_ARGUMENT', `Expected an object to fill, not ${show(apdu)}`);
  const type = resolveDpt(id == null || id === '' ? 1 : id);
  const data = type.encode(value);
  return Object.assign(apdu, { data, bitlength: type.variableLength ? data.length * 8 : type.bits });
}

/**
 * Decodes by what `resolve` gave.
 * @deprecated Use `dpt.decode`.
 */
export function fromBuffer(bytes: Uint8Array, resolved: ResolvedDpt): unknown {
  if (typeof resolved?.fromBuffer === 'function') return resolved.fromBuffer(bytes);
  if (typeof resolved?.id !== 'string')
    throw new KnxError('UNKNOWN_DPT', `Expected a type from resolve(), not ${show(resolved)}`);
  const { id, subtypeid, subtype } = resolved;
  // Callers also put a type together from a main type and one of its `subtypes`.
  const sub =
    subtypeid ??
    (subtype && Object.entries(resolved.subtypes).find(([, one]) => one.name === subtype.name)?.[0]);
  return resolveDpt(sub === undefined ? id : `${id}.${sub}`).decode(bytes);
}
