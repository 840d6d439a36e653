// Doubts about the devices that the traffic shows, where other things would behave the same.
import type { Assembly } from './assembly';
import { familyOf } from './drafts';
import { isUnknown } from './lexicon';
import { firstOf } from './matching';
import { isProven, type Pair } from './pairs';
import type { NameIndex } from './patterns';
import { isAuxiliary, says, textOf } from './points';
import { SAME_BYTE, SWITCH, TRAVEL } from './relations';
import { isFunctionWord } from './roles';
import { groupBy } from './text';

const MOST_NAMESAKES = 64;

/** The name that the two addresses of a pair share. */
const nameOf = ({ from, pattern }: Pair): string =>
  textOf(from.words.filter(({ text }) => !pattern.from.includes(text)));

/** Timing alone does not tell a blind from a lamp that fades slowly, or a set point from its status. */
export function doubtKinds(assembly: Assembly): void {
  for (const draft of assembly.drafts.all) {
    const { category, parts, doubts } = draft;
    const point = firstOf(draft);
    const whole = parts.has('position status') && (parts.has('step') || parts.has('position'));
    if (category === 'cover' && !whole && !says(point, 'cover', 'move'))
      doubts.add(`nothing but its timing says that ${point.entry.address} is a cover`);
    if (category !== 'climate') continue;
    if (!parts.has('temperature status') && !says(point, 'climate', 'setpoint', 'temperature', 'shift'))
      doubts.add(`nothing but its values says that ${point.entry.address} is a thermostat`);
    for (const role of ['setpoint', 'shift', 'mode'] as const) {
      const command = parts.get(role);
      if (command && !parts.has(`${role} status`) && !says(command, role))
        doubts.add(`nothing says that ${command.entry.address} is a command, and no status`);
    }
  }
}

/** A lock and its status behave like a switch. Its name is that of its lamp, or that and a word that other locks have. */
export function doubtLocks(assembly: Assembly, names: NameIndex, roleWords: ReadonlySet<string>): void {
  const named = [...assembly.drafts.all].map((draft) => {
    const point = firstOf(draft);
    const place = names.wordsOf(point).filter((word) => word.startsWith('#') && !roleWords.has(word));
    const stem = point.words.filter((word) => !isFunctionWord(word) && !roleWords.has(word.text));
    const keyOf = (words: typeof stem): string =>
      [familyOf(draft.category), ...place, ...words.map(({ text }) => text)].join(' ');
    return { draft, point, stem, keyOf, key: keyOf(stem) };
  });
  const byKey = groupBy(named, ({ key }) => key);
  const shown = new Map(assembly.pairs.toReversed().map((pair) => [pair.from, pair]));
  const doubt = (own: (typeof named)[number], main: (typeof named)[number]): unknown =>
    own.draft.doubts.add(
      `${own.point.entry.address} may belong to ${main.point.entry.address}, whose name it repeats`,
    );
  const added = named.flatMap((own) => {
    if (own.draft.category === 'climate' || own.draft.parts.size > 2) return [];
    const pair = shown.get(own.point);
    const main = byKey
      .get(own.key)!
      .slice(0, MOST_NAMESAKES)
      .find(({ draft, point }) => {
        const other = shown.get(point);
        return (
          other?.pattern.key !== pair?.pattern.key &&
          (draft.parts.size > 2 || (other?.devices ?? 0) * 2 > (pair?.devices ?? 0))
        );
      });
    if (main) doubt(own, main);
    return own.stem.filter(isUnknown).flatMap((word) => {
      const shorter = byKey.get(own.keyOf(own.stem.filter((other) => other !== word)))?.[0];
      return shorter ? { own, word, shorter } : [];
    });
  });
  for (const group of groupBy(added, ({ word }) => word.text).values())
    for (const { own, shorter } of group.length > 1 ? group : []) doubt(own, shorter);
}

/** A lock, and a blind that reports its direction, behave like a switch. Then other addresses of their names follow too. */
export function doubtSwitches(assembly: Assembly, afterBits: readonly Pair[]): void {
  const { drafts, pairs } = assembly;
  const free = afterBits.filter(
    ({ from, to }) => !drafts.ownerOf(to) && !isAuxiliary(from) && !isAuxiliary(to),
  );
  const others = new Set(free.map(nameOf));
  // A lock changes no brightness.
  const lighting = new Set(
    pairs.flatMap(({ relation, from }) => (relation.to === 'brightness status' ? from : [])),
  );
  const switches = pairs.filter(({ relation, from }) => relation === SWITCH && !lighting.has(from));
  for (const alike of groupBy(switches, ({ pattern }) => pattern.key).values()) {
    const { devices } = alike[0]!;
    const rivalled = alike.filter((pair) => others.has(nameOf(pair))).length * 8 >= devices;
    // Most lamps are switched on any day, and few are locked.
    const seldom = devices * 4 < alike.length;
    for (const { from } of alike.filter(
      (pair) => (rivalled || (seldom && !isProven(pair))) && !says(pair.from, 'switch'),
    ))
      drafts.ownerOf(from)!.doubts.add(`${from.entry.address} may be a lock or a drive`);
  }
}

/** The slats follow a move as the height does. Only the delay after a command of its own tells which is which. */
export function doubtHeights({ drafts, pairs }: Assembly, afterBits: readonly Pair[]): void {
  const commands = groupBy(
    pairs.filter(({ relation }) => relation === SAME_BYTE),
    ({ to }) => to,
  );
  // Blinds that run together end at the same values, so the byte of another blind can pass for a command.
  const isCommanded = (travel: Pair): boolean =>
    commands.get(travel.to)?.some((command) => nameOf(command) === nameOf(travel)) ?? false;
  const others = new Set(
    afterBits.filter(({ relation, to }) => relation === TRAVEL && !drafts.ownerOf(to)).map(nameOf),
  );
  const travels = pairs.filter(({ relation }) => relation === TRAVEL);
  for (const alike of groupBy(travels, ({ pattern }) => pattern.key).values()) {
    if (alike.some(isCommanded) || !alike.some((pair) => others.has(nameOf(pair)))) continue;
    for (const { to } of alike.filter((pair) => !says(pair.to, 'position')))
      drafts.ownerOf(to)!.doubts.add(`${to.entry.address} may be the status of the slats`);
  }
}
