import { foldName } from '../../common/text';

const MOST_BYTES = 32;

interface Named {
  readonly id: string;
  readonly name: string;
  readonly room: string | null;
}

const fits = (text: string): boolean => Buffer.byteLength(text) <= MOST_BYTES;
const clean = (text: string): string => text.replace(/[\p{Cc}\p{Cs}\s]+/gu, ' ').trim();

/** As many whole characters as leave room for the suffix. */
function cut(text: string, suffix = ''): string {
  if (fits(text + suffix)) return text + suffix;
  let kept = '';
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    if (!fits(kept + segment + suffix)) break;
    kept += segment;
  }
  return (kept.trimEnd() || 'Device') + suffix;
}

/** Gives each a label of its own, by id. Matter has no rooms, so the room comes first where it fits. */
export function labelsOf(all: readonly Named[]): Map<string, string> {
  const labels = new Map<string, string>();
  const taken = new Set<string>();
  // In the order of the ids, so that reordering the building changes no label.
  for (const { id, name: given, room } of all.toSorted((a, b) => (a.id < b.id ? -1 : 1))) {
    const name = clean(given);
    const place = clean(room?.split('/').at(-1) ?? '');
    const full = foldName(name).includes(foldName(place)) ? name : `${place} ${name}`;
    const base = fits(full) ? full : name;
    let label = cut(base);
    for (let count = 2; taken.has(foldName(label)); count++) label = cut(base, ` ${count}`);
    taken.add(foldName(label));
    labels.set(id, label);
  }
  return labels;
}
