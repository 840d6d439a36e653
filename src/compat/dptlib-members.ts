import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { type DptId, legacyView, type ResolvedDpt, resolveDpt } from '../dpt';

// One by one, so that `import { DPT9 }` finds them.
export const DPT1 = legacyView(1);
export const DPT2 = legacyView(2);
export const DPT3 = legacyView(3);
export const DPT4 = legacyView(4);
export const DPT5 = legacyView(5);
export const DPT6 = legacyView(6);
export const DPT7 = legacyView(7);
export const DPT8 = legacyView(8);
export const DPT9 = legacyView(9);
export const DPT10 = legacyView(10);
export const DPT11 = legacyView(11);
export const DPT12 = legacyView(12);
export const DPT13 = legacyView(13);
export const DPT14 = legacyView(14);
export const DPT15 = legacyView(15);
export const DPT16 = legacyView(16);
export const DPT17 = legacyView(17);
export const DPT18 = legacyView(18);
export const DPT19 = legacyView(19);
export const DPT20 = legacyView(20);
export const DPT21 = legacyView(21);
export const DPT22 = legacyView(22);
export const DPT23 = legacyView(23);
export const DPT24 = legacyView(24);
export const DPT25 = legacyView(25);
export const DPT26 = legacyView(26);
export const DPT27 = legacyView(27);
export const DPT28 = legacyView(28);
export const DPT29 = legacyView(29);
export const DPT30 = legacyView(30);
export const DPT206 = legacyView(206);
export const DPT207 = legacyView(207);
export const DPT213 = legacyView(213);
export const DPT217 = legacyView(217);
export const DPT219 = legacyView(219);
export const DPT222 = legacyView(222);
export const DPT225 = legacyView(225);
export const DPT229 = legacyView(229);
export const DPT230 = legacyView(230);
export const DPT232 = legacyView(232);
export const DPT234 = legacyView(234);
export const DPT235 = legacyView(235);
export const DPT236 = legacyView(236);
export const DPT237 = legacyView(237);
export const DPT238 = legacyView(238);
export const DPT240 = legacyView(240);
export const DPT241 = legacyView(241);
export const DPT242 = legacyView(242);
export const DPT243 = legacyView(243);
export const DPT244 = legacyView(244);
export const DPT245 = legacyView(245);
export const DPT246 = legacyView(246);
export const DPT249 = legacyView(249);
export const DPT250 = legacyView(250);
export const DPT251 = legacyView(251);
export const DPT252 = legacyView(252);
export const DPT253 = legacyView(253);
export const DPT254 = legacyView(254);
export const DPT255 = legacyView(255);
export const DPT275 = legacyView(275);
export const DPT285 = legacyView(285);

export interface Apdu {
  data?: Buffer;
  bitlength?: number;
}

/** Describes a type, such as `'DPT9.001'`. The result is a copy, which the caller may change. */
export function resolve(id: DptId): ResolvedDpt {
  return legacyView(id);
}

/** Sets `data` and `bitlength`; leaves `apdu` as it was if the value is refused. */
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

/** Decodes by what `resolve` gave. */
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
