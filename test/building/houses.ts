// Holds a plan against things whose addresses are known, and takes from a book what the planner usually goes by.
import { TrafficEvidence } from '../../src/building';
import { Lexicon } from '../../src/building/planner/lexicon';
import { isFunctionWord } from '../../src/building/planner/roles';
import { VOCABULARIES } from '../../src/building/vocabulary';
import { AddressBook } from '../../src/ets';
import { seededRandom } from '../../src/simulator/random';

export function evidenceOf(messages) {
  const traffic = new TrafficEvidence();
  for (const message of messages) traffic.add(message);
  return traffic;
}

/** The book without types, functions and objects, and with nonsense for each role word and for each word of `more`. */
export function stripped(book, seed: number, more = /^(rw?|w|fdb)$/) {
  const lexicon = new Lexicon(VOCABULARIES.slice(0, 3));
  const random = seededRandom(seed, 'words');
  const words = new Map();
  const syllable = () => 'zxqj'[Math.floor(random() * 4)] + 'iuy'[Math.floor(random() * 3)];
  const nonsense = (text) =>
    words.get(text) ?? words.set(text, Array.from({ length: 4 }, syllable).join('')).get(text);
  const replace = (name) =>
    lexicon.read(name).reduceRight((text, word) => {
      const replaced = isFunctionWord(word) || word.means.includes('auxiliary') || more.test(word.text);
      return replaced ? `${text.slice(0, word.start)} ${nonsense(word.text)} ${text.slice(word.end)}` : text;
    }, name);
  return new AddressBook(
    book.addresses.map(({ address, name, ranges }) => ({
      address,
      name: replace(name),
      ranges: ranges.map(replace),
    })),
  );
}

/** The addresses of a device by role, named as in a thing. */
function partsOf({ kind, options }) {
  const { ga, status_ga, stop, ...rest } = options;
  const parts = { [kind === 'Cover' ? 'updown' : 'on']: { ga, status_ga }, step: stop, ...rest };
  return Object.entries(parts).flatMap(([role, option]: [string, any]) => {
    const { ga: command, status_ga: status } =
      typeof option === 'string' ? { ga: option, status_ga: undefined } : (option ?? {});
    if (role === 'listen_ga') return [];
    if (role === 'temperature' || role === 'valve') return [[role, status ?? command]];
    return [
      [role, command],
      [`${role}_status`, status],
    ].filter(([, address]) => address);
  });
}

/** A thing is right if one device has all its addresses in their roles. A sure device is wrong if it has one in another role, or two things. */
export function score({ devices }, things) {
  const known = new Map(
    things.flatMap((thing) =>
      Object.entries(thing.parts).map(([role, address]) => [address, { thing, role }]),
    ),
  );
  const made = devices
    .filter(({ kind }) => !/Sensor|Scene/.test(kind))
    .map((device) => {
      const parts = partsOf(device).filter(([, address]) => known.has(address));
      const owners = new Set(parts.map(([, address]) => known.get(address).thing));
      const wrong = owners.size > 1 || parts.some(([role, address]) => known.get(address).role !== role);
      const wanted = Object.keys([...owners][0]?.parts ?? { none: 0 }).filter(
        (role) => !/^(lock|direction)/.test(role),
      );
      return { device, wrong, right: !wrong && parts.length === wanted.length };
    });
  const right = made.filter((each) => each.right);
  return {
    right: right.length / things.length,
    sure: right.filter(({ device }) => device.sure).length / things.length,
    wrong: made.filter(({ device, wrong }) => wrong && device.sure).map(({ device }) => device),
  };
}
