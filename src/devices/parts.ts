import { KnxError } from '../common/errors';
import { BOOLEAN, check, loose } from '../common/options';
import { Part, type Owner } from './part';
import type { Rows, Table } from './table';

/** The parts that the options of a device have addresses for, by the names of their rows. Throws if there is none. */
export function partsOf(table: Table, rows: Rows, options: object, owner: Owner): Map<string, Part> {
  const parts = new Map<string, Part>();
  for (const [name, { wiring }] of Object.entries(rows)) {
    const part = wiring && Part.from(name, wiring, options, owner);
    if (part) parts.set(name, part);
  }
  if (parts.size === 0) {
    const sole = table.single && rows[table.single]?.wiring?.top;
    throw new KnxError(
      'INVALID_OPTION',
      `a ${table.kind} needs ${sole ? 'the option ga' : 'at least one address'}`,
    );
  }
  const inverts = [...parts.keys()].some((name) => rows[name]!.wiring!.top ?? rows[name]!.wiring!.invert);
  // Otherwise it would be accepted and do nothing.
  if (check.option('invert', Reflect.get(options, 'invert'), loose(BOOLEAN)) && !inverts)
    throw new KnxError(
      'INVALID_OPTION',
      'invert is for the addresses at the top of the options, and there are none',
      { details: { path: ['invert'] } },
    );
  return parts;
}
