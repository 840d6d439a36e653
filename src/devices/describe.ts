import type { DatapointType, DptTraits } from '../dpt';
import { actsAgain } from '../dpt/traits';
import type { CommandDescription, DeviceDescription, PartDescription, ValueDescription } from './description';
import type { Part } from './part';
import { isGuardedPurpose } from './purpose';
import type { Row, Rows } from './table';

type Parts = ReadonlyMap<string, Part>;

const present = (parts: Parts, names: readonly string[]): Part[] =>
  names.flatMap((name) => parts.get(name) ?? []);

/** The parts that can give the value of a row. None means that the options do not provide it. */
export function giving(parts: Parts, name: string, { from = [] }: Row): Part[] {
  return present(parts, [name, ...from]);
}

/** The parts that carry the command of a row: its own, or else those that stand in for it. */
function carrying(parts: Parts, name: string, { effect, by = [] }: Row): Part[] {
  if (!effect) return [];
  const own = parts.get(name);
  return own?.control ? [own] : present(parts, by).filter((part) => part.control);
}

function traitsOf({ kind, unit, min, max, step, labels }: DptTraits): ValueDescription {
  if (kind !== 'enumeration') return { type: kind, unit, min, max, step, labels };
  return { type: 'choice', choices: Object.keys(labels ?? {}).map(Number), labels };
}

function valueOfType(type: DatapointType | undefined): ValueDescription {
  if (!type) return { type: 'unknown' };
  const composed = type.kind === 'colour' || type.kind === 'record';
  const fields = composed
    ? type.fields?.map((field) => ({ name: field.name, ...traitsOf(field) }))
    : undefined;
  return { ...traitsOf(type), fields, dpt: type.id };
}

function wordingOf(
  part: Part | undefined,
  { type }: ValueDescription,
): Pick<PartDescription, 'inverted' | 'listedDpt'> {
  return {
    inverted: part?.inverted || undefined,
    listedDpt: type === 'boolean' ? part?.listedDpt : undefined,
  };
}

/** For a part of any type, where that type is no state. */
function effectOf(part: Part | undefined): CommandDescription['effect'] | undefined {
  if (!part?.takesEvents) return undefined;
  return actsAgain(part.type?.id) ? 'step' : 'action';
}

/** Whether a kind with these rows offers values to the bus. */
export const serves = (rows: Rows): boolean =>
  Object.values(rows).some(({ wiring }) => wiring?.flow === 'served');

export function describe(
  head: Pick<DeviceDescription, 'kind' | 'name' | 'purpose' | 'events'>,
  rows: Rows,
  parts: Parts,
): DeviceDescription {
  const shown: PartDescription[] = [];
  const commands: CommandDescription[] = [];
  for (const [name, row] of Object.entries(rows)) {
    const plain = row.value === 'dpt' ? valueOfType(parts.get(name)?.type) : row.value;
    const value = plain && (row.adjust?.(plain) ?? plain);
    const [givers, carriers] = [giving(parts, name, row), carrying(parts, name, row)];
    if (row.state && value && givers.length > 0) {
      const addresses = [...new Set([...givers, ...carriers])].flatMap((part) => part.addresses);
      shown.push({
        name,
        ...value,
        settable: carriers.length > 0,
        assumed: (row.assumed && !parts.get(name)?.hasStatus) || undefined,
        ...wordingOf(parts.get(name), value),
        addresses,
      });
    }
    if (row.effect && carriers.length > 0) {
      const addresses = carriers.flatMap((part) => part.addresses.slice(0, 1));
      commands.push({ name, effect: effectOf(parts.get(name)) ?? row.effect, value, addresses });
    }
  }
  const { kind, name, purpose } = head;
  const guarded = (commands.length > 0 && isGuardedPurpose(purpose)) || undefined;
  const all = [...parts.values()];
  const addresses = all.flatMap((part) => part.addresses);
  const momentary = all.every((part) => part.momentary) || undefined;
  // A value that is no state is told as an event.
  const events = momentary && rows.value ? [...head.events, 'value'] : head.events;
  const traits = {
    momentary,
    button: momentary && (events.includes('trigger') || undefined),
    serves: serves(rows) || undefined,
    reads: [
      ...new Set(
        all.flatMap(({ autoread, source }) => (autoread ? (source.address ?? String(source.ga)) : [])),
      ),
    ],
  };
  // Through JSON, the caller gets a copy without the keys that have no value.
  return JSON.parse(
    JSON.stringify({ kind, name, purpose, guarded, parts: shown, commands, events, ...traits, addresses }),
  ) as DeviceDescription;
}
