/** Where a family of devices keeps its facts. */
export type Layout = 'system1' | 'system2' | 'mask0700' | 'system7' | 'systemB' | 'coupler' | 'properties';

// The first digit of a mask version is the medium, which seldom matters here.
const FAMILIES: readonly (readonly [mask: RegExp, family: string, layout: Layout])[] = [
  [/^[01]01.$/, 'System 1', 'system1'],
  [/^002.$/, 'System 2', 'system2'],
  [/^0300$/, 'System 300', 'properties'],
  [/^.31.$/, 'USB interface', 'properties'],
  [/^0700$/, 'System 7', 'mask0700'],
  [/^.70.$/, 'System 7', 'system7'],
  [/^.7B0$/, 'System B', 'systemB'],
  [/^091A$/, 'KNXnet/IP router', 'coupler'],
  [/^09[012].$/, 'Line coupler', 'coupler'],
  [/^(1900|2920)$/, 'Media coupler', 'coupler'],
  [/^2[01]10$/, 'RF device', 'properties'],
];

export function formatMask(mask: number): string {
  return mask.toString(16).toUpperCase().padStart(4, '0');
}

/** A mask that we do not know is read by its properties, as all newer devices are. */
export function familyOf(mask: number): { family: string | null; layout: Layout } {
  const [, family = null, layout = 'properties'] =
    FAMILIES.find(([pattern]) => pattern.test(formatMask(mask))) ?? [];
  return { family, layout };
}

/** Where the common families keep their application among their interface objects. */
export function usualApplicationObject(layout: Layout): number | undefined {
  return layout === 'systemB' ? 4 : layout === 'system2' || layout === 'system7' ? 3 : undefined;
}

export function hasProperties(layout: Layout): boolean {
  return layout !== 'system1' && layout !== 'mask0700';
}

/** Whether programming mode is at 0x0060. In any other family, that byte of memory may mean something else. */
export function hasSystemState(layout: Layout): boolean {
  return layout !== 'systemB' && layout !== 'properties';
}
