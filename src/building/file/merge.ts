import { isObject } from '../../common/options';
import { purposesOf } from '../../devices/purpose';
import { describeChecked } from '../check';
import type { PlannedDevice } from '../plan';
import { checksum, fieldsOf, spell } from './record';

/** A value that ETS now gives otherwise than the file. `undefined` is a value that is absent. */
export interface Difference {
  readonly field: string;
  readonly file: unknown;
  readonly ets: unknown;
}

export interface Merged {
  readonly device: PlannedDevice;
  /** Where the value of ETS was taken. */
  readonly taken: readonly Difference[];
  /** Where a person's value was kept, although ETS has changed. */
  readonly kept: readonly Difference[];
}

/** Whether a recording had a part in planning a device. Only its `why` tells. */
export const restsOnTraffic = ({ why }: PlannedDevice): boolean => /\b(traffic|telegrams)\b/.test(why);

/** An option that says how to show a value, and changes no telegram. */
const onlyWords = (kind: PlannedDevice['kind'], field: string): boolean =>
  field === 'options.unit' || (kind === 'BinarySensor' && field === 'options.dpt');

function withFields(
  device: PlannedDevice,
  taken: readonly Difference[],
  fresh: PlannedDevice,
): PlannedDevice {
  const merged: Record<string, unknown> = { ...device };
  const options: Record<string, unknown> = (merged.options = { ...device.options });
  for (const { field, ets } of taken) {
    const [name, option, key] = field.split('.') as [string, string?, string?];
    if (option === undefined) merged[name] = ets;
    else if (key === undefined) options[option] = ets;
    else {
      const old = options[option];
      const entries = Object.entries({ ...(isObject(old) ? old : { ga: old }), [key]: ets }).filter(
        ([, value]) => value !== undefined,
      );
      const short = entries.length === 1 && entries[0]![0] === 'ga' && !isObject(fresh.options[option]);
      options[option] = short ? entries[0]![1] : entries.length > 0 ? Object.fromEntries(entries) : undefined;
    }
  }
  merged.options = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  return merged as unknown as PlannedDevice;
}

/** Brings the changes of ETS into a device of the file. `planned` has the checksums of what was planned last time.
 * `settled` says that the file knows more of the device than the new plan does, so that only its name and room follow. */
export function mergeDevice(
  device: PlannedDevice,
  fresh: PlannedDevice,
  planned: ReadonlySet<string> | undefined,
  settled: boolean,
): Merged {
  const [ours, theirs] = [fieldsOf(device), fieldsOf(fresh)];
  const wasPlanned = (field: string, value: unknown): boolean =>
    planned?.has(checksum(field, value)) ?? false;
  // Programs switch it, and a door or a lock has other commands. It gets the purpose all the same.
  const staysSwitch = device.kind === 'BinarySwitch' && (fresh.kind === 'Door' || fresh.kind === 'Lock');
  const kind = wasPlanned('kind', device.kind) && !staysSwitch ? fresh.kind : device.kind;
  const addresses = new Set([...ours.values()].map(spell));
  const taken: Difference[] = [];
  const kept: Difference[] = [];
  for (const field of new Set([...ours.keys(), ...theirs.keys()])) {
    const difference = { field, file: ours.get(field), ets: theirs.get(field) };
    const { file, ets } = difference;
    if (spell(file) === spell(ets) || wasPlanned(field, ets)) continue;
    if (settled && !['name', 'room', 'purpose'].includes(field)) {
      if (field.endsWith('ga') && ets !== undefined && !addresses.has(spell(ets))) kept.push(difference);
      continue;
    }
    if (
      staysSwitch &&
      (field === 'kind' || (field.startsWith('options.') && !(ours.has(field) && theirs.has(field))))
    )
      continue;
    if (field === 'purpose' && fresh.purpose && !purposesOf(kind).includes(fresh.purpose)) continue;
    if (wasPlanned(field, file) || ((planned ?? field === 'purpose') && file === undefined))
      taken.push(difference);
    else if (
      ets !== undefined &&
      (field === 'kind' || field.startsWith('options.') || (planned && field !== 'why'))
    )
      kept.push(difference);
  }
  // A person's "sure" was for the addresses that they saw.
  const moved = taken.some(
    ({ field, file, ets }) =>
      field.startsWith('options.') && ets !== undefined && !(file === undefined && onlyWords(kind, field)),
  );
  if (moved && device.sure && !fresh.sure && !taken.some(({ field }) => field === 'sure'))
    taken.push({ field: 'sure', file: true, ets: false });

  const merged = withFields(device, taken, fresh);
  try {
    describeChecked(merged.kind, { ...merged.options, purpose: merged.purpose });
    return { device: merged, taken, kept };
  } catch {
    // The person has made another kind of it, to which the new options do not fit.
    return { device, taken: [], kept: [...taken, ...kept].filter(({ field }) => field !== 'why') };
  }
}
