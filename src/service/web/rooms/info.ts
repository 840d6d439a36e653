import type { Member } from '../../../building/control';
import { printable } from '../../../common/text';
import { resolveDpt } from '../../../dpt';
import { isTrigger } from '../../../dpt/traits';
import { parseGroupAddress } from '../../../frames/address';
import type { DeviceInfo, DeviceState } from '../protocol';

/** What a device's graph shows: the values of one address, as they were on the bus. */
export interface Measure {
  readonly group: number;
  readonly dpt: string;
  readonly factor: number;
  readonly unit: string | undefined;
}

/** A weather station shows these in other units than the bus has. */
const CONVERTED = new Set(['9.027', '9.028']);

/** A device measures its first part, if that is a number that only reports. */
export function measureOf({ description: { kind, parts }, momentary }: Member): Measure | undefined {
  const [part] = parts;
  const status = part?.addresses.find(({ role }) => role === 'status');
  if (!status?.dpt || part?.type !== 'number' || part.settable || momentary || kind === 'Cover')
    return undefined;
  const { address, dpt } = status;
  const unit = CONVERTED.has(dpt) && kind === 'Weather' ? resolveDpt(dpt).unit : part.unit;
  return { group: parseGroupAddress(address), dpt, factor: part.factor ?? 1, unit };
}

export function infoOf(member: Member): DeviceInfo {
  const { device, description, wording, favourite } = member;
  const { id, name, room, sure, why } = device;
  const measure = measureOf(member);
  return {
    ...description,
    parts: description.parts.map((part) => (wording ? { ...part, dpt: wording } : part)),
    id,
    name: printable(name),
    room: room && printable(room),
    sure,
    why: printable(why),
    favourite,
    trigger: description.commands.some((command) => isTrigger(command.value?.dpt)),
    graph: measure && { unit: measure.unit },
  };
}

/** The family learns which roles a device's addresses have, and not the addresses. */
export function withoutAddresses(info: DeviceInfo): DeviceInfo {
  const blank = <Holder extends Pick<DeviceInfo, 'addresses'>>(holder: Holder): Holder => ({
    ...holder,
    addresses: holder.addresses.map((each) => ({ ...each, address: '' })),
  });
  return {
    ...blank(info),
    parts: info.parts.map(blank),
    commands: info.commands.map(blank),
    reads: [],
    why: '',
  };
}

export const inWords = (dpt: string, value: unknown, timeZone: string | undefined): string =>
  printable(resolveDpt(dpt).format(value, { timeZone }));

export function valuesOf(
  { device }: Member,
  { parts }: DeviceInfo,
  timeZone: string | undefined,
): Pick<DeviceState, 'values' | 'texts'> {
  const values = { ...device.values };
  const texts: DeviceState['texts'] = {};
  for (const { name, dpt, type } of parts) {
    const value = values[name];
    if (dpt === undefined || value === null) continue;
    texts[name] = inWords(dpt, value, timeZone);
    // JSON has no form for some values, such as 64-bit numbers.
    if (typeof value !== 'boolean' && typeof value !== 'number' && type !== 'choice')
      values[name] = texts[name];
  }
  return { values, texts };
}
