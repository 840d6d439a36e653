import { planBuilding } from '../../src/building';
import { describeDevice } from '../../src/devices/kinds';
import { AddressBook } from '../../src/ets';

/** Lines of `address type name`, with `-` for no type. A line `# Main | Middle` sets the ranges of those below it. */
export function bookOf(text: string, options = {}) {
  let ranges = [];
  const entries = text.split('\n').flatMap((raw) => {
    const line = raw.trim();
    if (line.startsWith('#'))
      ranges = line
        .slice(1)
        .split('|')
        .map((name) => name.trim());
    const [, address, dpt, name, description] = /^(\d\S*) (\S+) ?(.*?)(?: \/\/ (.*))?$/.exec(line) ?? [];
    return address ? [{ address, name, dpt: dpt === '-' ? null : dpt, ranges, description }] : [];
  });
  return new AddressBook(entries, options);
}

/** A plan whose devices are all valid, both beside the book and without it. */
export function planOf(text: string, options = {}) {
  const book = bookOf(text, options);
  const plan = planBuilding(book);
  for (const { kind, options: given } of plan.devices) {
    describeDevice(kind, given);
    describeDevice(kind, given, book);
  }
  return plan;
}

/** Each device as its kind, with `?` if it is doubtful, and its options. */
export const brief = (plan) =>
  plan.devices.map(({ kind, sure, options }) => [kind + (sure ? '' : '?'), options]);

export const pair = (ga: string, status_ga: string) => ({ ga, status_ga });

/** A device of a project. An object is `channel | text | function | type | flags | addresses | semantics`. */
export function actuator(product: string, objects: string) {
  return {
    address: '1.1.1',
    name: product,
    product,
    roomPath: ['Switchboard'],
    channels: [],
    objects: objects
      .trim()
      .split('\n')
      .map((line) => {
        const [channel, text, functionText, dpt, flags, addresses, semantics] = line
          .split('|')
          .map((cell) => cell.trim());
        return {
          channel: channel || null,
          text,
          functionText,
          dpt,
          bits: { 1: 1, 3: 4, 5: 8, 9: 16, 20: 8 }[parseInt(dpt, 10)],
          flags: {
            communication: true,
            read: flags.includes('r'),
            write: flags.includes('w'),
            transmit: flags.includes('t'),
          },
          groupAddresses: addresses.split(' '),
          semantics: semantics ? [`knx:dpa.${semantics}`] : [],
        };
      }),
  };
}

/** A function of ETS in the kitchen. Its members are `address role`. */
export const etsFunction = (name: string, typeId: string, ...members: string[]) => ({
  name,
  typeId,
  roomPath: ['Ground floor', 'Kitchen'],
  groupAddresses: members.map((member) => ({ address: member.split(' ')[0], role: member.split(' ')[1] })),
});

export const project = ({ devices = [], functions = [] }) => ({ details: { devices, functions } });
